rao::rao! {
    pub workflow Example {
        pool Line = String;
        pool Byte;
        actor Db {
            owns Line^2, Byte^9;
            pub fn lines(count: usize) { with _lines = hold count Line { } }
            pub fn sure() -> Option<()> { with _byte = hold Byte? { Some(()) } }
        }
    }
}

fn main() {}
