use std::time::Duration;

rao::rao! {
    pub workflow Example {
        #[must_use] resource Seat<Bounded>;
        async op confirmed(_seat: &Seat) -> bool { true }
        actor Office {
            owns Seat^1;
            pub fn reserve() -> Option<Seat> {
                let seat = hold Seat;
                match within Duration::from_secs(600) { confirmed(&seat) } {
                    Some(true) => Some(seat),
                    _ => None,
                }
            }
        }
    }
}

fn main() {}
