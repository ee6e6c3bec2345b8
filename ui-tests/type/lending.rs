rao::rao! {
    pub workflow Example {
        resource Conn;
        op query(conn: &mut Conn);
        op close(conn: Conn);
        actor Db {
            owns Conn^1;
            pub fn moved() { with conn = hold Conn { query(conn); } }
            pub fn shared() { with conn = hold Conn { query(&conn); } }
            pub fn lent() { let conn = hold Conn; close(&conn); }
        }
    }
}

fn main() {}
