rao::rao! {
    pub workflow Example<Bounded> {
        resource Item;
        actor Shelf {
            fn nothing() {}
            fn give() { release Item^1; }
            pub fn run(early: bool, fatal: bool) {
                let outer = self!nothing();
                parallel 1 for _ in 0..1 {
                    if fatal {
                        let either = if early { outer } else { detach outer; self!give() };
                        either.await;
                        let _item = hold Item;
                        panic!("fatal")
                    }
                    self!nothing()
                };
                outer.await;
            }
        }
    }
}

fn main() {}
