rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            #[uncut]
            fn commit() { with _conn = hold Conn { } }
            pub fn handle() { until drained { self!commit().await }; }
        }
    }
}

fn main() {}
