rao::rao! {
    pub workflow Example {
        pool Decoder;
        resource Seat;

        actor Machine { owns Decoder^2, Seat^1; }
        actor Player { pub fn play() { let decoder = hold Decoder; } }
        actor Guest[id: u64] { pub fn sit() { with _seat = hold Seat { } } }
    }
}

fn main() {}
