use std::time::Duration;

const TICK: Duration = Duration::from_secs(1);

rao::rao! {
    pub workflow Example {
        actor Worker {
            // Drained, it takes the first branch, which is the quicker way to return.
            pub fn work(is_ready: bool) {
                loop { choose { if is_ready { return; } } or { while !is_ready { sleep for TICK; } return; } }
            }

            #[drains]
            pub fn go() { within TICK { self!work(false).await }; }
        }
    }
}

fn main() {}
