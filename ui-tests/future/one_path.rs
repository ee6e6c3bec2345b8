rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            pub fn branch(wait: bool) {
                let pong = Db!ping();
                if wait { pong?; }
            }
            pub fn early(quit: bool) {
                let pong = Db!ping();
                if quit { return; }
                pong?;
            }
        }
    }
}

fn main() {}
