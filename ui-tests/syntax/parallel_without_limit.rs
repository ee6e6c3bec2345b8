rao::rao! {
    pub workflow Example {
        actor Fetcher {
            fn fetch(_: u8) {}
            pub fn all() { parallel for n in 0..9 { Fetcher!fetch(n) }; }
            pub fn none() { parallel 0 for n in 0..9 { Fetcher!fetch(n) }; }
        }
    }
}

fn main() {}
