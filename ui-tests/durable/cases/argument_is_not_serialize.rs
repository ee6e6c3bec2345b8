pub struct Opaque;

rao::rao! {
    pub workflow Example {
        actor Desk {
            #[durable] pub fn run(_given: Opaque) { }
        }
    }
}

fn main() {}
