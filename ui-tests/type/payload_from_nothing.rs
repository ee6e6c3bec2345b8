rao::rao! {
    pub workflow Example {
        resource Conn = u8;
        actor Db { pub fn forge() { release Conn^1; } }
    }
}

fn main() {}
