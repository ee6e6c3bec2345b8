rao::rao! {
    pub workflow Example {
        actor Db { pub fn query(text: &str) {} }
    }
}

fn main() {}
