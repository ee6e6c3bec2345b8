rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            fn query() { with conn = hold Conn {} }
            pub fn both() {
                let first = Db!query();
                let second = Db!query();
                first?;
                second?;
            }
        }
    }
}

fn main() {}
