rao::rao! {
    pub workflow Example {
        resource Air;
        actor Room {
            owns Air^100;
            #[check_at_admission]
            pub fn breathe() { let air = hold inf Air; }
        }
    }
}

fn main() {}
