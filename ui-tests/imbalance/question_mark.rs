rao::rao! {
    pub workflow Example {
        resource Conn;
        op close(conn: Conn);
        op open() -> Result<Conn, String> { Ok(Conn) }
        actor Db {
            owns Conn^1;
            pub fn reconnect() -> Result<(), String> {
                close(hold Conn);
                release open()?;
                Ok(())
            }
        }
    }
}

fn main() {}
