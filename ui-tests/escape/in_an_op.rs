rao::rao! {
    pub workflow Example {
        op relay() { Db!ping()?; }
        actor Db { pub fn ping() { relay(); } }
    }
}

fn main() {}
