rao::rao! {
    pub workflow Example {
        actor Db { pub fn query(text: impl Into<String>) {} }
    }
}

fn main() {}
