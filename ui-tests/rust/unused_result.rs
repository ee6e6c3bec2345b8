#![deny(unused_must_use)]

rao::rao! {
    pub workflow Example {
        op check() -> Result<(), u8> { Ok(()) }
        actor Db {
            fn save() -> Result<(), u8> { Ok(()) }
            pub fn both() {
                Db!save()?;
                check();
            }
        }
    }
}

fn main() {}
