pub struct Conn;

rao::rao! {
    pub workflow Example {
        pool Db = Conn;
        resource Page = String;

        op query(_conn: &Conn) {}
        op insert(_conn: &mut Conn) {}
        op close(_conn: Conn) {}
        op print(_text: &str) {}

        actor Api {
            owns Db^1, Page^1;
            pub fn read() { with conn = hold Db { query(&conn); } }
            pub fn write() { with conn = hold Db { insert(&mut conn); } }
            pub fn by_value() { with conn = hold Db { close(&conn); } }
            pub fn by_deref() { with page = hold Page { print(&page); } }
        }
    }
}

fn main() {}
