rao::rao! {
    pub workflow Example {
        actor Db {
            pub fn query(text: String) -> Result<u8, std::num::ParseIntError> { Ok(text.parse::<u8>()? + 1) }
        }
    }
}

fn main() {}
