use std::time::Duration;

const TICK: Duration = Duration::from_secs(1);

rao::rao! {
    pub workflow Example {
        resource Seat;

        actor Desk {
            owns Seat^1;

            fn work() {}

            pub fn leak() {
                let seat = hold Seat;
                race { self!work() } or { sleep for TICK; panic!("too slow"); self!work() };
            }
        }
    }
}

fn main() {}
