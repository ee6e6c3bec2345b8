rao::rao! {
    pub workflow Example {
        resource Coin;
        op pay(coins: Coin^3);
        actor Till { pub fn buy(coins: Coin^2) { pay(coins); } }
    }
}

fn main() {}
