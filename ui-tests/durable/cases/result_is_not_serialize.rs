pub struct Opaque;

rao::rao! {
    pub workflow Example {
        actor Desk {
            #[durable] pub fn run() -> Opaque { Opaque }
        }
    }
}

fn main() {}
