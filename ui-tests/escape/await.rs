rao::rao! {
    pub workflow Example {
        actor Db { pub fn query() { std::future::ready(()).await; } }
    }
}

fn main() {}
