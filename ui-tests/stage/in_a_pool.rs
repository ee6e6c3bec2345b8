rao::rao! {
    pub workflow Example {
        pool Conn;
        actor Db {
            owns Conn^1;
            pub fn run() { with _conn = hold Conn { stage { } } }
        }
    }
}

fn main() {}
