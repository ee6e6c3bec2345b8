rao::rao! {
    pub workflow Example {
        actor Db { pub fn query() { break; } }
    }
}

fn main() {}
