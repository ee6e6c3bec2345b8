rao::rao! {
    pub workflow Example {
        op double(n: u8) -> u8 { n * 2 }
        actor Db {
            fn count(n: u8) -> u8 { n }
            pub fn op() -> Vec<u8> { (0..9).map(|n| double(n)).collect() }
            pub fn call() -> Vec<u8> { (0..9).map(|n| Db!count(n)?).collect() }
        }
    }
}

fn main() {}
