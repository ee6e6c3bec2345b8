rao::rao! {
    pub workflow Example {
        resource Conn;
        op query(conn: Conn, id: u8) -> Conn;
        actor Db {
            owns Conn^1;
            fn close(conn: Conn, id: u8) { release conn; let _ = id; }
            pub fn op(id: Option<u8>) {
                let conn = hold Conn;
                release query(conn, match id { Some(id) => id, None => return });
            }
            pub fn call(skip: bool) {
                for id in 0..9 { Db!close(hold Conn, if skip { continue } else { id })?; }
            }
        }
    }
}

fn main() {}
