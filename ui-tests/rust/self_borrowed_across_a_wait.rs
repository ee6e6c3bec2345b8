rao::rao! {
    pub workflow Example {
        actor Db {
            rows: Vec<u8>;
            fn log(_: u8) {}
            pub fn scan() {
                for row in &self.rows {
                    Db!log(*row)?;
                }
            }
        }
    }
}

fn main() {}
