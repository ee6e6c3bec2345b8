rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            fn keep(conn: &mut Conn) { release conn; }
            fn copy(from: &Conn, to: &Conn) {}
            pub fn twice() { with conn = hold Conn { Db!copy(&conn, &conn).await; } }
        }
    }
}

fn main() {}
