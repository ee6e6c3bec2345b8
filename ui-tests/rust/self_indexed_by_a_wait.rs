rao::rao! {
    pub workflow Example {
        actor Db {
            rows: Vec<u8>;
            fn place() -> usize { 0 }
            pub fn row() -> u8 { self.rows[Db!place().await] }
        }
    }
}

fn main() {}
