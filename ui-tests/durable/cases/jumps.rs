use std::time::Duration;

rao::rao! {
    pub workflow Example {
        actor Desk {
            #[durable] pub fn breaks() { for _n in 0..2 { stage "a" { break; } } }
            #[durable] pub fn continues() { for _n in 0..2 { stage "a" { continue; } } }
            #[durable] pub fn cut_short() { within Duration::ZERO { stage "a" { } }; }
        }
    }
}

fn main() {}
