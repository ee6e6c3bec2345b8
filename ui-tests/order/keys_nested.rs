rao::rao! {
    pub workflow Example {
        pool Turn;
        actor Account[id: u64] { owns Turn^1; }
        actor Teller {
            pub fn transfer(from: u64, to: u64) {
                with _a = hold Account[from].Turn {
                    with _b = hold Account[to].Turn { }
                }
            }
        }
    }
}

fn main() {}
