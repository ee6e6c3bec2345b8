rao::rao! {
    pub workflow Example {
        resource Key<Linear>;
        actor Porter { owns Key^1..; }
    }
}

fn main() {}
