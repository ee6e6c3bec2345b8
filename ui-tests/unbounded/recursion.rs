rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^8;
            pub fn walk(depth: u8) {
                with conn = hold Conn {
                    if depth > 0 { Db!walk(depth - 1)?; }
                }
            }
        }
    }
}

fn main() {}
