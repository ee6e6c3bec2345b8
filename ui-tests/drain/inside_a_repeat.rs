rao::rao! {
    pub workflow Example {
        op commit() -> bool { false }
        actor Store {
            fn insert() { while !commit() {} }
            #[drains]
            pub fn serve() { repeat { Store!insert()?; } }
        }
    }
}

fn main() {}
