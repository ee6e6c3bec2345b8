rao::rao! {
    pub workflow Example {
        actor Db {
            fn read() -> u8 { 1 }
            pub fn awaited() -> u8 { race { self!read().await } or { self!read() } }
            pub fn plain() -> u8 { race { self!read() } or { 2 } }
        }
    }
}

fn main() {}
