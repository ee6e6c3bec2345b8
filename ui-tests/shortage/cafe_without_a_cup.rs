rao::rao! {
    pub workflow Example {
        resource Order, CleanCup, Coffee;
        op make_coffee(order: Order, cup: CleanCup) -> Coffee;

        actor Customer {
            pub fn main() -> Coffee { Barista!take_order(Order^1)? }
        }

        actor Barista {
            fn take_order(order: Order) -> Coffee {
                let cup = hold 1 CleanCup;
                make_coffee(order, cup)
            }
        }
    }
}

fn main() {}
