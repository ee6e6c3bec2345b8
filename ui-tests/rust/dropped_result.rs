#![deny(unused_must_use)]

rao::rao! {
    pub workflow Example {
        actor Db {
            fn save() -> Result<(), u8> { Ok(()) }
            pub fn all() -> Result<(), u8> {
                Db!save()?;
                Db!save().await;
                Db!save().await?;
                let _ = Db!save()?;
                Ok(())
            }
        }
    }
}

fn main() {}
