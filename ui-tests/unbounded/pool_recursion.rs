rao::rao! {
    pub workflow Example {
        pool Conn;
        actor Db {
            owns Conn^100;
            pub fn walk(depth: u32) {
                with _conn = hold Conn {
                    if depth > 0 { self!walk(depth - 1).await }
                }
            }
        }
    }
}

fn main() {}
