use std::time::Duration;

const TICK: Duration = Duration::from_secs(1);

rao::rao! {
    pub workflow Example {
        resource Seat;
        pool Conn;

        actor Desk {
            owns Seat^1, Conn^1;

            fn work() {}
            fn watchdog() requires {Desk.Seat^1} { sleep for TICK; panic!("too slow") }

            pub fn nest() {
                race { self!work() } or { sleep for TICK; panic!("too slow"); self!work() };
                with a = hold Conn { with b = hold Conn { } }
            }

            pub fn overdraw() {
                race { self!work() } or { self!watchdog() };
                with seats = hold 7 Seat { }
            }
        }
    }
}

fn main() {}
