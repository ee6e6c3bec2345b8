rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^4;
            fn read() { with _conn = hold Conn { } }
            pub fn read_all(width: usize) { parallel width for _ in 0..9 { self!read() }; }
        }
    }
}

fn main() {}
