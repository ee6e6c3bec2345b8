rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^2;
            pub fn both() requires {Db.Conn^1} { with conns = hold 2 Conn {} }
        }
    }
}

fn main() {}
