use std::fmt::Write;

rao::rao! {
    pub workflow Example {
        actor Desk {
            #[durable] pub fn by_a_method() -> Option<u32> { let mut n = Some(1); stage "a" { n.replace(2); } n }
            #[durable] pub fn by_a_closure() -> u32 { let mut n = 0; stage "a" { (0..2).for_each(|_| n += 1); } n }
            #[durable] pub fn by_a_macro() -> String { let mut text = String::new(); stage "a" { write!(text, "a").unwrap(); } text }
        }
    }
}

fn main() {}
