rao::rao! {
    pub workflow Example {
        actor Api {
            pub fn handle() { until drained { stage { } }; }
        }
    }
}

fn main() {}
