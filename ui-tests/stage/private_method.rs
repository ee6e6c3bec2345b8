rao::rao! {
    pub workflow Example {
        actor Desk { fn file() { stage {} } }
    }
}

fn main() {}
