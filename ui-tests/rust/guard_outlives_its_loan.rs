pub struct Transaction<'a>(&'a mut Vec<u8>);

rao::rao! {
    pub workflow Example {
        resource Conn = Vec<u8>;
        op begin<'a>(conn: &'a mut Conn) -> Transaction<'a> { Transaction(conn) }
        actor Db {
            owns Conn^1;
            pub fn after_a_with() {
                let transaction = with conn = hold Conn { begin(&mut conn) };
                transaction.0.push(1);
            }
            pub fn after_a_release() {
                let conn = hold Conn;
                let transaction = begin(&mut conn);
                release conn;
                transaction.0.push(1);
            }
        }
    }
}

fn main() {}
