rao::rao! {
    pub workflow Example {
        actor Desk {
            fn ping() {}
            pub fn twice() { stage { stage {} } }
            pub fn many() { parallel 2 for _ in 0..9 { stage {} Desk!ping() } }
        }
    }
}

fn main() {}
