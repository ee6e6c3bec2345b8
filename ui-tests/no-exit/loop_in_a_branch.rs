rao::rao! {
    pub workflow Example {
        actor Db { pub fn maybe(spin: bool) { if spin { loop {} } } }
    }
}

fn main() {}
