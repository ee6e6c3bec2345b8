rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            fn start() -> Fut<()> { Db!ping() }
            pub fn nested() { detach Db!start(); }
            pub fn jump() { parallel 2 for n in 0..9 { if n == 3 { break; } Db!ping() }; }
        }
    }
}

fn main() {}
