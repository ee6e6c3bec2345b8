rao::rao! {
    pub workflow Example {
        resource Match<Affine>;
        op strike(one: Match);
        actor Camper {
            owns Match^1;
            pub fn light(tries: u8) { for _ in 0..tries { strike(hold Match); } }
        }
    }
}

fn main() {}
