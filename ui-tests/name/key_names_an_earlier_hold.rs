pub struct Id { pub a: u64 }

rao::rao! {
    pub workflow Example {
        pool Lock, Conn = u64;

        op row(conn: &Conn) -> u64 { *conn }

        actor Db { owns Conn^1; }
        actor Account[id: u64] { owns Lock^2; }

        actor Teller {
            pub fn first(a: u64) { with a = hold Account[a].Lock, b = hold Account[a + 1].Lock { } }
            pub fn between(b: u64) { with a = hold Account[1].Lock, b = hold Db.Conn, c = hold Account[b].Lock { } }
            pub fn lent() { with a = hold Account[1].Lock, b = hold Db.Conn, c = hold Account[row(&b)].Lock { } }
            pub fn in_a_macro(a: u64) { with a = hold Account[1].Lock, b = hold Account[dbg!(a)].Lock { } }
            pub fn in_a_struct(a: u64) { with a = hold Account[1].Lock, b = hold Account[Id { a }.a].Lock { } }
            pub fn as_amount(a: usize) { with a = hold Account[1].Lock, b = hold a Account[2].Lock { } }

            // These are right.
            pub fn own_name(a: u64, b: u64) { with a = hold Account[a].Lock, b = hold Account[b].Lock { } }
            pub fn ahead() { with b = hold Db.Conn, a = hold Account[1].Lock, c = hold Account[row(&b)].Lock { } }
            pub fn namesakes(id: Id) {
                with a = hold Account[1].Lock, b = hold Account[Some(id.a).map_or(0, |a| a + 1)].Lock { }
            }
        }
    }
}

fn main() {}
