pub struct Opaque;

rao::rao! {
    pub workflow Example {
        signal Go = Opaque;
        actor Desk {
            #[durable] pub fn run() { until drained { receive Go }; }
        }
    }
}

fn main() {}
