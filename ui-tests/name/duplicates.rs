rao::rao! {
    pub workflow Example {
        grades Exact = levels { low };
        resource Conn, Conn;
        op reset();
        op reset();

        actor Db {
            owns Conn^1, Conn^2;
            size: u8;
            size: u8;
            pub fn query(n: u8, n: u8) {}
            pub fn query() {}
            pub fn twice() requires {Db.Conn^1, Db.Conn^1} {}
        }

        actor Db {}
    }
}

fn main() {}
