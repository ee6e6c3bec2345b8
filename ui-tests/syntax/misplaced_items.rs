rao::rao! {
    pub workflow Example {
        fn stray() {}
        actor Db { resource Conn; }
    }
}

fn main() {}
