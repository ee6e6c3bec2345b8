rao::rao! {
    pub workflow Catalog {
        pool Conn;
        actor Db { owns Conn^1; }
        actor Vault { fn secret() -> u64 { with conn = hold Db.Conn { 7 } } }
        actor Api { pub fn handle() -> u64 { with conn = hold Db.Conn { Vault!secret().await } } }
    }
}

fn main() {}
