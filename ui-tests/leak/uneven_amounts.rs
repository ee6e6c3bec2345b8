rao::rao! {
    pub workflow Example {
        resource Coin;
        op pay(coin: Coin);
        actor Till {
            pub fn buy(coins: Coin^3, tip: bool) {
                if tip { pay(coins); }
                release coins;
            }
        }
    }
}

fn main() {}
