rao::rao! {
    pub workflow Example {
        actor Desk {
            #[durable] pub fn assigned() -> u32 { let mut n = 0; stage "a" { n = 1; } n }
            #[durable] pub fn added_to() -> u32 { let mut n = 0; stage "a" { n += 1; } n }
            #[durable] pub fn first_assigned() -> u32 { let n; stage "a" { n = 1; } n }
            #[durable] pub fn a_field() -> u32 { let mut pair = (0, 0); stage "a" { pair.0 = 1; } pair.0 }
            #[durable] pub fn an_element() -> u32 { let mut all = [0]; stage "a" { all[0] = 1; } all[0] }
            #[durable] pub fn pushed() -> Vec<u32> { let mut all = Vec::new(); stage "a" { all.push(1); } all }
            #[durable] pub fn borrowed() -> u32 { let mut n = 1; stage "a" { std::mem::take(&mut n); } n }
            #[durable] pub fn emptied() -> Option<u32> { let mut n = Some(1); stage "a" { n.take(); } n }
        }
    }
}

fn main() {}
