rao::rao! {
    pub workflow Example {
        actor Db {
            fn save(_row: u32) {}
            pub fn save_all(rows: Vec<u32>) {
                let mut calls = Vec::new();
                for row in rows { calls.push(Db!save(row)); }
            }
        }
    }
}

fn main() {}
