rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db { owns Conn^1; }

        actor Vault {
            fn secret() -> u64 { with conn = hold Db.Conn { 7 } }
        }

        actor Api {
            pub fn handle() -> u64 {
                with conn = hold Db.Conn {
                    Vault!secret()?
                }
            }
        }
    }
}

fn main() {}
