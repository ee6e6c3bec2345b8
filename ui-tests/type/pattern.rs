rao::rao! {
    pub workflow Example {
        resource Conn;
        op probe() -> Result<Conn, Conn> { Ok(Conn) }
        actor Db {
            pub fn either() { match probe() { Ok(conn) | Err(conn) => release conn } }
            pub fn late() { let conn: Conn; }
        }
    }
}

fn main() {}
