rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            pub fn query(text: String) -> Result<u8, std::num::ParseIntError> {
                let conn = hold Conn;
                let id = text.parse::<u8>()?;
                release conn;
                Ok(id)
            }
            pub fn in_a_macro(text: String) -> Option<()> {
                let conn = hold Conn;
                println!("{}", text.get(1..)?);
                release conn;
                Some(())
            }
        }
    }
}

fn main() {}
