rao::rao! {
    pub workflow Example {
        resource Conn;
        op check(conn: Conn) -> Result<(), Conn> { Err(conn) }
        async op nap() {}
        actor Db {
            owns Conn^1;
            pub fn gives_nothing(text: String) { text.parse::<u8>()?; }
            pub fn after_an_async_op() { nap()?; }
            pub fn resource_in_the_error() -> Result<(), String> { check(hold Conn)?; Ok(()) }
            pub fn awaited() { let conn = hold Conn; conn.await; }
        }
    }
}

fn main() {}
