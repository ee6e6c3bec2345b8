rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            pub fn twice() {
                let pong = Db!ping();
                pong?;
                pong?;
            }
            pub fn each_round() {
                let pong = Db!ping();
                for _ in 0..3 { pong?; }
            }
        }
    }
}

fn main() {}
