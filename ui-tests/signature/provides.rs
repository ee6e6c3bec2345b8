rao::rao! {
    pub workflow Example {
        resource Conn;
        op close(conn: Conn);
        actor Db {
            owns Conn^1;
            pub fn quit() requires {Db.Conn^1} provides {Db.Conn^1} { close(hold Conn); }
        }
    }
}

fn main() {}
