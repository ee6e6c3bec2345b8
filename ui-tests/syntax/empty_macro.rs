rao::rao! {}

fn main() {}
