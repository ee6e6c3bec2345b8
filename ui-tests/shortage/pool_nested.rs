rao::rao! {
    pub workflow Example {
        pool Conn;
        actor Db { owns Conn^1; }
        actor Vault { fn secret() -> u32 { with _conn = hold Db.Conn { 7 } } }
        actor Auth { fn check() -> bool { Vault!secret().await == 7 } }
        actor Api {
            pub fn handle() -> bool {
                with _conn = hold Db.Conn {
                    Auth!check().await
                }
            }
        }
    }
}

fn main() {}
