rao::rao! {
    workflow W {
        pool Conn, Byte;

        actor A {
            owns Conn^1, Byte^9;
            pub fn first() { with hold Conn { } }
            pub fn second() { with _conn = hold Conn, hold 2 Byte { } }

            // These are right.
            pub fn unnamed() { with _ = hold Conn { } }
            pub fn namesake() { with hold = hold Conn { } }
        }
    }
}

fn main() {}
