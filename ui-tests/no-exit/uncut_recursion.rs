use std::time::Duration;

const TICK: Duration = Duration::from_secs(1);

rao::rao! {
    pub workflow Example {
        actor Clock {
            #[uncut]
            fn own() { sleep for TICK; within TICK { self!own().await }; }

            #[uncut]
            fn ping() { within TICK { self!pong().await }; }
            fn pong() { self!ping().await }

            fn cut() { within TICK { self!cut().await }; }

            pub fn go() { within TICK { self!own().await; self!ping().await; self!cut().await }; }
        }
    }
}

fn main() {}
