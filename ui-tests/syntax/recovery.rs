rao::rao! {
    pub workflow Example {
        resourse Conn;
        op open(path String);

        actor Db {
            owns Conn^;

            pub fn first() -> u8 {
                let count = ;
                count
            }

            pub fn second() {
                let one = 1
                let two = one + 1;
                Db!third(two, ,)?;
            }

            fn third(n: u8) { nowhere::thing(n) }
        }
    }
}

fn main() {}
