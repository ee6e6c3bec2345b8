rao::rao! {
    pub workflow Example {
        op peek(future: Fut<u8>);
        actor Db {
            fn count() -> u8 { 1 }
            pub fn start() -> Fut<u8> { Db!count() }
        }
    }
}

fn main() {}
