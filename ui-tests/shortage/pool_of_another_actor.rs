rao::rao! {
    pub workflow Example {
        pool Decoder, Turn, Line = u8;

        actor Machine { owns Decoder^2, Line^1; }
        actor Player {
            pub fn play() { with _decoder = hold Decoder { } }
            pub fn pay() { with _turn = hold Turn { } }
        }
        actor Account[id: u64] {
            owns Turn^1;
            pub fn call() { with _line = hold Line { } }
        }
    }
}

fn main() {}
