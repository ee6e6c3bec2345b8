rao::rao! {
    pub workflow Example {
        use std::time::Duration;
        resource Conn;
        actor Db {
            owns Conn^2;
            size: u8 = 3;
            pub fn path() { with conn = hold Db::Conn {} }
            pub fn two() { with first = hold Conn, second = hold Conn {} }
            pub fn function() { let conn = hold(Conn); release conn; }
        }
    }
}

fn main() {}
