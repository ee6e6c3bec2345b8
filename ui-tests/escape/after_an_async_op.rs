rao::rao! {
    pub workflow Example {
        async op nap() {}
        actor Db {
            pub fn awaited() { nap().await; }
        }
    }
}

fn main() {}
