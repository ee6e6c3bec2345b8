rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            fn open() -> Conn { Conn^1 }
            pub fn warm() { detach Db!open(); }
        }
    }
}

fn main() {}
