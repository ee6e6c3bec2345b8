rao::rao! {
    pub workflow Example {
        actor Db { pub fn spin() { loop {} } }
    }
}

fn main() {}
