pub struct Conn;

rao::rao! {
    pub workflow Example {
        pool Db = Conn;

        op query(_conn: &Conn) {}

        actor Api {
            owns Db^1;
            fn lends_it_on(conn: &Db) { query(conn); }
            fn save(conn: &mut Conn) {}
        }
    }
}

fn main() {}
