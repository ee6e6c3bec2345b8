rao::rao! {
    pub workflow Example {
        resource Conn;
        op query(conn: &Conn);
        actor Db {
            owns Conn^1;
            pub fn late() {
                let conn = hold Conn;
                release conn;
                query(&conn);
            }
        }
    }
}

fn main() {}
