rao::rao! { actor Db {} }

fn main() {}
