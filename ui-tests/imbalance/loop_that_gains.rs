rao::rao! {
    pub workflow Example {
        resource Item;
        actor Sales { pub fn restock(count: u8) { for _ in 0..count { release Item^1; } } }
    }
}

fn main() {}
