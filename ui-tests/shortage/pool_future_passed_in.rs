rao::rao! {
    pub workflow Example {
        pool Conn;
        actor Db {
            owns Conn^1;
            fn count() -> u32 { with _conn = hold Conn { 7 } }
            fn store(count: Fut<u32>) -> u32 { with _conn = hold Conn { count.await } }
            pub fn report() -> u32 { self!store(self!count()).await }
        }
    }
}

fn main() {}
