rao::rao! {
    pub workflow Example {
        resource Coin;
        op pay(coin: Coin);
        actor Till {
            owns Coin^2;
            pub fn dropped() { hold Coin; }
            pub fn too_much() { pay(hold 2 Coin); }
        }
    }
}

fn main() {}
