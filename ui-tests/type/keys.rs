rao::rao! {
    pub workflow Example {
        pool Turn;
        pool Line = String;
        resource Seat;
        actor Account[id: u64] {
            owns Turn^1, Line^1, Seat^1;
            fn ping() { }
            pub fn rename() { self.id = 1; }
        }
        actor Bank {
            owns Turn^1;
            fn ping() { }
            pub fn which() { Account!ping().await }
            pub fn whose() { with _turn = hold Account.Turn { } }
            pub fn keyless() { Bank[1]!ping().await }
        }
    }
}

fn main() {}
