macro_rules! ensure { ($test:expr) => { if !$test { return Err(String::new()); } } }

rao::rao! {
    pub workflow Example {
        resource Conn;
        resource Row;
        op discard(row: Row);
        actor Db {
            owns Conn^1, Row^1;
            fn ping() {}
            pub fn held(id: u8) -> Result<(), String> {
                let conn = hold Conn;
                ensure!(id > 0);
                release conn;
                Ok(())
            }
            pub fn in_flight(id: u8) -> Result<(), String> {
                let pong = Db!ping();
                ensure!(id > 0);
                pong.await;
                Ok(())
            }
            pub fn unbalanced(id: u8) -> Result<(), String> {
                discard(hold Row);
                ensure!(id > 0);
                release Row^1;
                Ok(())
            }
        }
    }
}

fn main() {}
