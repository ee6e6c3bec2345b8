rao::rao! {
    pub workflow Example {
        pool Conn, Byte;
        actor Db { owns Conn^4, Byte^1..; }
        actor Files { fn buffer(size: usize) { with _memory = hold size Db.Byte { } } }
        actor Api {
            pub fn export(size: usize) {
                with _memory = hold size Db.Byte {
                    with _conn = hold Db.Conn { }
                }
            }
            pub fn import(size: usize) {
                with _conn = hold Db.Conn {
                    Files!buffer(size).await
                }
            }
        }
    }
}

fn main() {}
