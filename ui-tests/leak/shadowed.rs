rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^2;
            pub fn query() {
                let conn = hold Conn;
                let conn = hold Conn;
                release conn;
            }
        }
    }
}

fn main() {}
