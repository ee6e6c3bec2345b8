rao::rao! {
    pub workflow Example {
        actor Db {
            fn count() -> u8 { 1 }
            pub fn no_conversion(text: String) -> Result<u8, String> { Ok(text.parse::<u8>()?) }
            pub fn no_error() -> Option<u8> { Some(Db!count().await?) }
        }
    }
}

fn main() {}
