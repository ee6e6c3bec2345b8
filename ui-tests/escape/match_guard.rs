rao::rao! {
    pub workflow Example {
        op is_even(n: u8) -> bool { n % 2 == 0 }
        actor Db { pub fn pick(n: u8) { match n { _ if is_even(n) => {} _ => {} } } }
    }
}

fn main() {}
