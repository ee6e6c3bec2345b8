rao::rao! {
    pub workflow Example {
        actor Worker[0] {}
    }
}

fn main() {}
