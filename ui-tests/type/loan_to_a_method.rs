rao::rao! {
    pub workflow Example {
        resource Conn;
        op insert(conn: &mut Conn);
        actor Db {
            owns Conn^1;
            fn save(conn: &mut Conn) { insert(conn); }
            fn read(conn: &Conn) { insert(&mut conn); }
            pub fn later() { with conn = hold Conn { let saved = Db!save(&mut conn); saved.await; } }
            pub fn detached() { with conn = hold Conn { detach Db!save(&mut conn); } }
            pub fn in_parallel() { with conn = hold Conn { parallel 2 for _ in 0..9 { Db!save(&mut conn) }; } }
            pub fn from_the_host(conn: &Conn) {}
            fn in_a_container(conn: Option<&Conn>) {}
        }
    }
}

fn main() {}
