rao::rao! {
    pub workflow Example {
        actor Db {
            fn log(_: String) {}
            pub fn twice(line: String) {
                Db!log(line)?;
                Db!log(line)?;
            }
        }
    }
}

fn main() {}
