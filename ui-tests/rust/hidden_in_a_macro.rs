macro_rules! early { () => { return } }
macro_rules! attempt { ($value:expr) => { $value? } }
macro_rules! leave { ($label:lifetime) => { break $label } }
macro_rules! skip { () => { continue } }
macro_rules! wait { () => { std::future::ready(()).await } }

rao::rao! {
    pub workflow Example {
        resource Conn;

        actor Db {
            owns Conn^1;
            pub fn returns() { with conn = hold Conn { early!(); } }
            pub fn tries(n: Option<u8>) -> Option<u8> { with conn = hold Conn { Some(attempt!(n)) } }
            pub fn breaks() { 'rows: for _ in 0..9 { with conn = hold Conn { leave!('rows); } } }
            pub fn continues() { for _ in 0..9 { with conn = hold Conn { skip!(); } } }
            pub fn awaits() { for _ in 0..9 { with conn = hold Conn { wait!(); } } }
            pub fn nested() { let rows: Vec<()> = vec![early!()]; }
        }
    }
}

fn main() {}
