rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            fn finish(pong: Fut<()>, _: u8) { pong? }
            pub fn early(quit: bool) { Db!finish(Db!ping(), if quit { return } else { 1 })? }
        }
    }
}

fn main() {}
