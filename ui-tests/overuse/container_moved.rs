rao::rao! {
    pub workflow Example {
        resource Cup;
        op wash(cup: Option<Cup>);
        actor Barista {
            pub fn scrub(cup: Option<Cup>) {
                wash(cup);
                wash(cup);
            }
        }
    }
}

fn main() {}
