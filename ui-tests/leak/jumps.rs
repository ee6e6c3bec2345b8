rao::rao! {
    pub workflow Example {
        resource Conn;
        op reset(conn: &mut Conn) -> bool { true }
        actor Db {
            owns Conn^1;
            pub fn query() {
                let conn = hold Conn;
                if !reset(&mut conn) {
                    return;
                }
                release conn;
            }
            pub fn retry() {
                loop {
                    let conn = hold Conn;
                    if reset(&mut conn) {
                        break;
                    }
                    release conn;
                }
            }
        }
    }
}

fn main() {}
