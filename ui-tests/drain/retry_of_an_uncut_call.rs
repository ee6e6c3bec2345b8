use std::time::Duration;

rao::rao! {
    pub workflow Example {
        op prepare() {}

        actor Store {
            #[uncut]
            fn commit() {}

            #[drains]
            pub fn save(limit: Duration) { loop { within limit { prepare(); self!commit().await; return; }; } }
        }
    }
}

fn main() {}
