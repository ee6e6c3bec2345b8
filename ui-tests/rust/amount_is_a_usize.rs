rao::rao! {
    pub workflow Example {
        pool Byte;
        actor Db {
            owns Byte^1..;
            pub fn weigh(size: u32) { with _bytes = hold size Byte { } }
        }
    }
}

fn main() {}
