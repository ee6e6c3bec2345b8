use std::time::Duration;

const TICK: Duration = Duration::from_secs(1);

rao::rao! {
    pub workflow Example {
        actor Desk {
            fn work() {}

            pub fn spin() {
                race { self!work() } or { sleep for TICK; panic!("too slow"); self!work() };
                loop { }
            }
        }
    }
}

fn main() {}
