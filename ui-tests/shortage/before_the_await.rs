rao::rao! {
    pub workflow Example {
        resource Coffee;
        actor Counter {
            fn place() { release Coffee^1; }
            pub fn serve() -> Coffee {
                let placed = Counter!place();
                let coffee = hold Coffee;
                placed?;
                coffee
            }
        }
    }
}

fn main() {}
