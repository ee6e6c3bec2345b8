rao::rao! {
    pub workflow Example {
        op commit() -> bool { false }
        actor Store {
            #[drains]
            pub fn insert() { if !commit() { Store!insert()?; } }
        }
    }
}

fn main() {}
