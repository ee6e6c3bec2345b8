rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^2;
            pub fn both() { let two = hold Conn^2; release two; }
        }
    }
}

fn main() {}
