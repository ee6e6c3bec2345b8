use std::time::Duration;

rao::rao! {
    pub workflow Example {
        resource Seat<Bounded>;
        op print() -> Seat;
        op sell(seat: Seat);
        actor Office {
            owns Seat^1;
            pub fn holds(limit: Duration) { within limit { let _seat = hold Seat; }; }
            pub fn releases() { let seat = hold Seat; until drained { release seat; }; }
            pub fn makes() { until drained { let _seat = print(); }; }
            pub fn uses_up() { let seat = hold Seat; until drained { sell(seat) }; }
            pub fn gives() { let seat = hold Seat; let _kept = until drained { seat }; }
        }
    }
}

fn main() {}
