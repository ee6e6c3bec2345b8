rao::rao! {
    pub workflow Example {
        resource Cup, Saucer;
        op wash(cup: Cup);
        actor Barista {
            pub fn other() { wash(Saucer^1); }
            pub fn data(n: u8) { wash(n); }
            fn fetch() -> Cup { Cup^1 }
            pub fn unawaited() { wash(Barista!fetch()); }
        }
    }
}

fn main() {}
