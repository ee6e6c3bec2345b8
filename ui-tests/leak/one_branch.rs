rao::rao! {
    pub workflow Example {
        #[must_use]
        resource Item<Bounded>;
        op pack(item: Item);
        actor Sales {
            owns Item^9;
            pub fn buy(paid: Result<u64, String>) {
                let item = hold Item;
                match paid {
                    Ok(_) => pack(item),
                    Err(why) => println!("{why}"),
                }
            }
        }
    }
}

fn main() {}
