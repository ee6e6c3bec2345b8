rao::rao! {
    pub workflow Example {
        pool Lock;
        actor Account[id: u64] { owns Lock^1; fn close() {} }
        actor Teller {
            pub fn in_a_hold(name: String) { with _lock = hold Account[name].Lock { } }
            pub fn in_a_call(id: u32) { Account[id]!close().await; }
        }
    }
}

fn main() {}
