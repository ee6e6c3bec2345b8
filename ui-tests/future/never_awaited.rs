rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            pub fn named() { let pong = Db!ping(); }
            pub fn unnamed() { Db!ping(); }
        }
    }
}

fn main() {}
