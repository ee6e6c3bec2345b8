rao::rao! {
    pub workflow Example {
        resource Cup;
        op wash(cup: Cup);
        actor Barista {
            pub fn given(cup: Cup) {
                wash(cup);
                wash(cup);
            }
            pub fn released(cup: Cup) {
                release cup;
                release cup;
            }
        }
    }
}

fn main() {}
