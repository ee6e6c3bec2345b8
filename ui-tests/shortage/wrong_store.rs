rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db { owns Conn^4; }
        actor Api { pub fn handle() { with conn = hold Conn {} } }
    }
}

fn main() {}
