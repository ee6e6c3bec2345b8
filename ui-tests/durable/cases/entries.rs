rao::rao! {
    pub workflow Example {
        resource Seat;
        actor Desk {
            owns Seat^1;
            pub fn take() -> Seat { hold Seat }
            #[durable] fn private() { }
            #[durable] pub fn held(seat: Seat) -> Seat { seat }
            #[durable] pub fn inner() { }
            pub fn outer() { Desk!inner().await }
            #[durable] pub fn not_last(n: u32) -> u32 { if n == 0 { 0 } else { 1 + Desk!not_last(n - 1).await } }
        }
    }
}

fn main() {}
