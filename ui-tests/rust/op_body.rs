rao::rao! {
    pub workflow Example {
        resource Conn = String;
        op size(conn: &Conn) -> u8 { conn.len() }
    }
}

fn main() {}
