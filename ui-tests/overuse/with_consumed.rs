rao::rao! {
    pub workflow Example {
        resource Conn;
        op close(conn: Conn);
        actor Db {
            owns Conn^1;
            pub fn quit() { with conn = hold Conn { close(conn); } }
        }
    }
}

fn main() {}
