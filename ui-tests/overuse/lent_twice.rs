rao::rao! {
    pub workflow Example {
        resource Conn;
        op copy(from: &Conn, to: &Conn);
        actor Db {
            owns Conn^1;
            pub fn mirror() { with conn = hold Conn { copy(&conn, &conn); } }
        }
    }
}

fn main() {}
