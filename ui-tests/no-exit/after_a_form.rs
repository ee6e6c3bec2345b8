use std::time::Duration;

const TICK: Duration = Duration::from_secs(1);

rao::rao! {
    pub workflow Example {
        actor Clock {
            fn serve() { loop { sleep for TICK; } }

            pub fn drained() { loop { until drained { loop { sleep for TICK; } }; } }
            pub fn timed() { loop { within TICK { loop { sleep for TICK; } }; } }
            pub fn called() { loop { within TICK { self!serve().await; return; }; } }
            pub fn again() { within TICK { loop { sleep for TICK; } }; self!again().await }
            pub fn never_cut() { loop { within TICK { continue; }; break; } }
            pub fn not_begun() { loop { until drained { sleep for TICK; return; }; } }
            pub fn skipped() { loop { within TICK { repeat { sleep for TICK; } continue; }; break; } }
            pub fn not_chosen() { loop { within TICK { choose { } or { sleep for TICK; } continue; }; break; } }

            #[drains]
            pub fn server() { loop { until drained { sleep for TICK; continue; }; break; } }
            pub fn cut_in_the_end() { loop { within TICK { sleep for TICK * 2; continue; }; break; } }
        }
    }
}

fn main() {}
