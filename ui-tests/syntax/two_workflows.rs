rao::rao! {
    workflow First {}
    workflow Second {}
}

fn main() {}
