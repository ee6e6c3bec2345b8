rao::rao! {
    pub workflow Example {
        pool Conn, Line, Byte, Turn;
        actor Account[id: u64] { owns Turn^1; pub fn both() { with _turns = hold 2 Turn { } } }
        actor Db {
            owns Conn^2;
            pub fn three() { with _conns = hold 3 Conn { } }
            pub fn dial() { with _line = hold Line { } }
            pub fn weigh(size: usize) { with _bytes = hold size Byte { } }
        }
    }
}

fn main() {}
