rao::rao! {
    pub workflow Example {
        actor Db { pub fn scan() { 'rows: for _ in 0..9 { break 'row; } } }
    }
}

fn main() {}
