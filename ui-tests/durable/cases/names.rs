use std::time::Duration;

rao::rao! {
    pub workflow Example {
        actor Desk {
            #[durable] pub fn no_name() { stage { } }
            #[durable] pub fn no_name_for_a_sleep() { sleep for Duration::ZERO; }
            #[durable] pub fn twice() { stage "a" { } stage "a" { } }
            #[durable] pub fn a_stage_and_a_sleep() { stage "a" { } sleep "a" for Duration::ZERO; }
        }
    }
}

fn main() {}
