rao::rao! {
    pub workflow Example {
        resource Conn;
        actor Db {
            owns Conn^1;
            pub fn query(id: Option<u8>) -> Option<Vec<u8>> {
                with conn = hold Conn { Some(vec![{ let conn = id; conn? }]) }
            }
        }
    }
}

fn main() {}
