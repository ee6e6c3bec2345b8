rao::rao! {
    pub workflow Example {
        resource Cup, Saucer;
        actor Barista {
            pub fn either(first: bool) {
                let thing = if first { Cup^1 } else { Saucer^1 };
                release thing;
            }
        }
    }
}

fn main() {}
