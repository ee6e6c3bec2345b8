rao::rao! {
    pub workflow Example {
        pool Conn;
        actor Db {
            owns Conn^1..;
            fn count() -> u32 { with _conn = hold Conn { 7 } }
            pub fn report() -> u32 {
                let count = self!count();
                with _conn = hold Conn { count.await }
            }
        }
    }
}

fn main() {}
