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

            #[uncut]
            fn again() { self!rounds().await }
            pub fn rounds() { within TICK { loop { sleep for TICK; self!again().await; } }; }

            #[uncut]
            pub fn visit(depth: u32) { if depth > 1 { within TICK { self!visit_all().await }; } }
            fn visit_all() { loop { self!visit(2).await; } }

            fn cut() { within TICK { self!cut().await }; }

            pub fn go() { within TICK { self!own().await; self!ping().await; self!cut().await }; }
        }
    }
}

fn main() {}
