rao::rao! {
    pub workflow Example {
        resource Conn = u8;
        actor Db {
            spare: Option<Conn>;
            pub fn many(conns: Vec<Conn>) {}
            pub fn borrowed(conn: &Conn) {}
        }
    }
}

fn main() {}
