use std::time::Duration;

rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            fn read() { with _conn = hold Conn { } }
        }
        actor Api {
            fn load() { Db!read().await }
            pub fn handle(limit: Duration) -> Option<()> {
                within limit { self!load().await }
            }
        }
    }
}

fn main() {}
