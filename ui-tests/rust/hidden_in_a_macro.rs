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
            fn ping() {}
            pub fn returns() { let conn = hold Conn; early!(); release conn; }
            pub fn tries(n: Option<u8>) -> Option<u8> { let conn = hold Conn; attempt!(n); release conn; n }
            pub fn breaks() { 'rows: for _ in 0..9 { with conn = hold Conn { leave!('rows); } } }
            pub fn continues() { for _ in 0..9 { with conn = hold Conn { skip!(); } } }
            pub fn awaits() { for _ in 0..9 { with conn = hold Conn { wait!(); } } }
            pub fn nested() { let pong = Db!ping(); let _rows: Vec<()> = vec![early!()]; pong.await; }
        }
    }
}

fn main() {}
