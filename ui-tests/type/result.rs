rao::rao! {
    pub workflow Example {
        resource Cup;
        actor Barista {
            pub fn none() -> Cup { let cup = Cup^1; cup; }
            pub fn undeclared() { Cup^1 }
            pub fn half(wanted: bool) -> Cup { if wanted { Cup^1 } }
        }
    }
}

fn main() {}
