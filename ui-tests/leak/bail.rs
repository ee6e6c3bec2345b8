macro_rules! bail { ($why:expr) => { return Err($why.into()) } }

rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            pub fn query(id: u8) -> Result<(), String> {
                let conn = hold Conn;
                if id == 0 { bail!("no such row"); }
                release conn;
                Ok(())
            }
        }
    }
}

fn main() {}
