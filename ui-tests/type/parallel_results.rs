rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            fn open() -> Conn { Conn^1 }
            fn ping() {}
            pub fn resources() { parallel 2 for _ in 0..9 { Db!open() }; }
            pub fn awaited() { parallel 2 for _ in 0..9 { Db!ping()? }; }
        }
    }
}

fn main() {}
