rao::rao! {
    pub workflow Example {
        resource Conn = u32;
        op open(id: u32) -> Conn { id + 100 }
        op close(conn: Conn);
        actor Db {
            pub fn query(conn: u32) -> u32 {
                let conn = open(conn);
                let read = || { let conn = conn; conn };
                close(conn);
                read()
            }
        }
    }
}

fn main() {}
