rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            pub fn query() { let conn = hold Conn; }
        }
    }
}

fn main() {}
