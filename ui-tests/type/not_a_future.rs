rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            fn ping() {}
            pub fn awaited() { let conn = hold Conn; conn?; }
            pub fn detached() { detach Db!ping()?; }
            pub fn released() { release Db!ping(); }
        }
    }
}

fn main() {}
