rao::rao! {
    pub workflow Example {
        op double(n: u8) -> u8 { n * 2 }
        actor Db {
            size: u8;
            fn count(n: u8) -> u8 { n }
            pub fn argument() { Db!count("one")?; }
            pub fn op_argument() { double(1.5); }
            pub fn result() -> String { Db!count(1)? }
            pub fn field() { self.size = true; self.sise += 1; }
        }
    }
}

fn main() {}
