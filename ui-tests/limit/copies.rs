rao::rao! {
    pub workflow Example {
        actor Worker[5000] {}
    }
}

fn main() {}
