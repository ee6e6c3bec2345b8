rao::rao! {
    pub workflow Example {
        resource Conn = u8;

        actor Db {
            owns Conn^1;
            queries: u64;

            pub fn query() -> u64 {
                let conn = hold Conn;
                self.queries
            }
        }
    }
}

pub fn host() -> u64 {
    let example = Example::builder(ExampleParts { db_conn: 1, db: Db { queries: 0 } }).start().unwrap();
    example.db().query().wait().unwrap() + example.shutdown().unwrap().db.queries
}

fn main() {}
