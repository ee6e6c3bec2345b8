rao::rao! {
    pub workflow Example {
        pool Turn, Conn, Line;
        actor Account[id: u64] { owns Turn^1; }
        actor Db {
            owns Conn^9, Line^9;
            pub fn read(id: u64) { with _turn = hold Account[id].Turn, _conn = hold Conn { } }
            pub fn pay() { with _conn = hold Conn, _line = hold Line { } }
            pub fn refund(id: u64) { with _line = hold Line, _turn = hold Account[id].Turn { } }
        }
    }
}

fn main() {}
