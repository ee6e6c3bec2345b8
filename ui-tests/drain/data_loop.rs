rao::rao! {
    pub workflow Example {
        op commit() -> bool { false }
        actor Store {
            #[drains]
            pub fn insert() { while !commit() {} }
        }
    }
}

fn main() {}
