#![deny(dead_code)]

rao::rao! {
    pub workflow Example {
        actor Db {
            pub fn query() { Db!used()?; }
            fn used() {}
            fn forgotten() {}
            #[allow(dead_code)]
            fn kept() {}
        }
    }
}

fn main() {}
