rao::rao! {
    pub workflow Example {
        pool Conn, Line, Byte<Bounded>;
        resource Seat;
        actor Db {
            owns Conn^inf, Line^1, Seat^2;
            pub fn all() { with _line = hold inf Line { } }
            pub fn some(count: usize) { with _seats = hold count Seat { } }
        }
    }
}

fn main() {}
