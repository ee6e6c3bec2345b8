rao::rao! {
    pub workflow Example {
        resource Seat<Bounded>;
        actor Office {
            owns Seat^0..;
            pub fn sell() -> Seat { hold Seat }
        }
    }
}

fn main() {}
