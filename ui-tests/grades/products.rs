rao::rao! {
    pub workflow Example {
        grades Lonely = (Exact);
        grades Circle = (Exact, Circle);
    }
}

fn main() {}
