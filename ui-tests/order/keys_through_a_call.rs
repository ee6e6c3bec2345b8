rao::rao! {
    pub workflow Example {
        pool Turn;
        actor User[name: String] {
            owns Turn^1;
            fn add_follower() { with _turn = hold Turn { } }
            pub fn follow(other: String) {
                with _turn = hold Turn {
                    User[other]!add_follower().await
                }
            }
        }
    }
}

fn main() {}
