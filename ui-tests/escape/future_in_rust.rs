rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            pub fn all() { let mut pongs = Vec::new(); pongs.push(Db!ping()); }
        }
    }
}

fn main() {}
