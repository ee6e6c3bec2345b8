rao::rao! {
    pub workflow Example {
        actor Db {
            fn count() -> u8 { 1 }
            pub fn early() { println!("{}", return); }
            pub fn label() { 'rows: loop { assert!({ break 'rows }); } }
            pub fn waits() { dbg!(std::future::ready(1).await); }
            pub fn calls() { println!("{}", Db!count()?); }
        }
    }
}

fn main() {}
