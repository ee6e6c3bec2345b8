rao::rao! {
    pub workflow Example {
        actor Db {
            fn save(_row: u32) {}
            pub fn save_all(rows: Vec<u32>) { for row in rows { Db!save(row) } }
        }
    }
}

fn main() {}
