pub struct Opaque;

rao::rao! {
    pub workflow Example {
        actor Desk {
            #[durable] pub fn run() { let _made = stage "a" { Opaque }; }
        }
    }
}

fn main() {}
