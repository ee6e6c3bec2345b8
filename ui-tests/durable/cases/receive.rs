use std::time::Duration;

rao::rao! {
    pub workflow Example {
        signal Go = u8;
        actor Desk {
            #[durable] pub fn for_ever() -> u8 { receive Go }
            #[durable] pub fn in_a_repeat() { repeat { receive Go; } }
            #[durable] pub fn in_a_stage() { stage "a" { within Duration::ZERO { receive Go } }; }
            #[durable] pub fn unknown() { within Duration::ZERO { receive Og }; }
            pub fn not_durable() { within Duration::ZERO { receive Go }; }
        }
    }
}

fn main() {}
