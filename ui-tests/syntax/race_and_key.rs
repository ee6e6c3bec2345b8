rao::rao! {
    pub workflow Example {
        actor Account[u64] { }
        actor Db {
            fn read() { }
            pub fn alone() { race { self!read() } }
        }
    }
}

fn main() {}
