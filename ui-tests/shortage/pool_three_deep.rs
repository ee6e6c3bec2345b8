rao::rao! {
    pub workflow Example {
        pool Conn, Line;
        actor Db {
            owns Conn^2, Line^1;
            fn inner() { with _conn = hold Conn { } }
            fn middle() { with _line = hold Line { parallel 9 for _ in 0..9 { self!inner() }; } }
            pub fn outer() { with _conns = hold 2 Conn { self!middle().await } }
        }
    }
}

fn main() {}
