rao::rao! {
    pub workflow Example {
        resource Item;
        op sell(item: Item);
        actor Sales {
            owns Item^9;
            pub fn buy(paid: bool) {
                let item = hold Item;
                if paid {
                    sell(item);
                } else {
                    release item;
                }
            }
        }
    }
}

fn main() {}
