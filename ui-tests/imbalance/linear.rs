rao::rao! {
    pub workflow Example {
        resource Key<Linear>;
        op lose(key: Key);
        actor Porter {
            owns Key^1;
            pub fn round() { choose { lose(hold Key); } or {} }
        }
    }
}

fn main() {}
