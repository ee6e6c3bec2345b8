rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            pub fn on_self() { self.ping(); }
            pub fn with_a_dot() { Db.ping(); }
            pub fn with_a_path() { Db::ping(); }
        }
    }
}

fn main() {}
