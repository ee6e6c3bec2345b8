rao::rao! {
    workflow W {
        actor A {
            fn number() -> u8 { 1 }
            fn text() -> String { String::new() }
            pub fn first() -> u8 { race { self!number() } or { self!text() } }
        }
    }
}

fn main() {}
