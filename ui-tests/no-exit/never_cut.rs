use std::time::Duration;

rao::rao! {
    pub workflow Example {
        actor Clock {
            #[uncut]
            fn tick() { loop { sleep for Duration::from_secs(1); } }
            pub fn protected() { until drained { self!tick().await }; }
            pub fn busy() { until drained { loop { } }; }
        }
    }
}

fn main() {}
