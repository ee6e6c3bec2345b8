rao::rao! {
    pub workflow Example {
        resource Cup;
        op wash(cup: Cup);
        actor Barista { pub fn scrub(cup: Cup) { for _ in 0..3 { wash(cup); } } }
    }
}

fn main() {}
