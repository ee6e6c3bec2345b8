rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            pub fn flood() { parallel 2000000 for _ in 0..9 { Db!ping() } }
        }
    }
}

fn main() {}
