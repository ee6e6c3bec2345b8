rao::rao! {
    pub workflow Example {
        resource Item;
        actor Sales {
            fn restock() { release Item^1; }
            fn idle() {}
            pub fn maybe(now: bool) {
                let done = if now { Sales!restock() } else { Sales!idle() };
                done?;
            }
        }
    }
}

fn main() {}
