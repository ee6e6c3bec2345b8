rao::rao! {
    pub workflow Example {
        resource Conn;
        op probe() -> Result<Conn, Conn> { Ok(Conn) }
        actor Db {
            pub fn ignored() { match probe() { Ok(conn) => release conn, _ => {} } }
            pub fn unmatched() { if let Ok(conn) = probe() { release conn; } }
        }
    }
}

fn main() {}
