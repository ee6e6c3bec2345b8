rao::rao! {
    pub workflow Example {
        resource Conn;
        op reset(conn: Conn) -> Conn;

        actor Db {
            owns Conn^1;
            fn query() {}

            pub fn resource() { let conn = hold Con; release conn; }
            pub fn actor() { DB!query()?; }
            pub fn method() { Db!qeury()?; }
            pub fn op() { let conn = hold Conn; release rest(conn); }
            pub fn variable() { let conn = hold Conn; release con; }
        }
    }
}

fn main() {}
