macro_rules! disguised {
    ($condition:meta) => {
        rao::rao! {
            pub workflow Example {
                resource Conn;
                actor Db {
                    owns Conn^1;
                    pub fn passed_in() { let conn = hold Conn; #[$condition] release conn; }
                    pub fn raw() { let conn = hold Conn; #[r#cfg(any())] release conn; }
                    pub fn other() { let conn = hold Conn; #[tracing::instrument] release conn; }
                }
            }
        }
    };
}

disguised!(cfg(any()));

fn main() {}
