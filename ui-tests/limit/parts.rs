rao::rao! {
    pub workflow Example {
        resource Air;
        actor Room {
            pub fn fill() {
                let a = (Air^inf, 0, 0, 0, 0, 0, 0);
                let b = (a, a, a, a, a, a, a);
                let c = (b, b, b, b, b, b, b);
            }
        }
    }
}

fn main() {}
