rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            op reset(&self, conn: &Conn) {}
            fn give(conn: Conn) { release conn; }

            pub fn without_self() { with conn = hold Conn { reset(&conn); } }
            pub fn method_as_op() { let conn = hold Conn; give(conn); }
        }
        actor Api { pub fn foreign() { with conn = hold Db.Conn { reset(&conn); } } }
    }
}

fn main() {}
