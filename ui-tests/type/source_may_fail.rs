pub struct Server;

impl rao::Source for Server {
    type Item = u8;
    type Error = String;

    fn size(&self) -> usize { 1 }
    async fn take(&self) -> Result<u8, String> { Ok(0) }
    fn discard(&self, _: u8) {}
}

rao::rao! {
    pub workflow Example {
        pool Conn from Server;
        actor Db {
            owns Conn^1;
            pub fn unasked() -> Result<(), String> { with _conn = hold Conn { Ok(()) } }
            pub fn nowhere() { with _conn = hold Conn? { } }
        }
    }
}

fn main() {}
