rao::rao! {
    pub workflow Example {
        pool Conn;
        op close(conn: Conn);
        op open() -> Option<Conn> { None }
        actor Db {
            owns Conn^2;
            fn keep(conn: Conn) { }
            pub fn bare() { let conn = hold Conn; release conn; }
            pub fn mint() { release Conn^1; }
            pub fn early() { with conn = hold Conn { release conn; } }
            pub fn escape() { let _conn = with conn = hold Conn { conn }; }
            pub fn pin() requires {Db.Conn^1} { }
        }
    }
}

fn main() {}
