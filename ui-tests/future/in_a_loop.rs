rao::rao! {
    pub workflow Example {
        actor Db {
            fn save(_row: u32) {}
            pub fn dropped(rows: Vec<u32>) { for row in rows { Db!save(row); } }
            pub fn named(rows: Vec<u32>) { for row in rows { let saved = Db!save(row); } }
            pub fn after_it(rows: Vec<u32>) { for _ in rows { } Db!save(0); }
        }
    }
}

fn main() {}
