rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            pub fn query() { let conn = hold Conn; release(conn); }
        }
    }
}

fn main() {}
