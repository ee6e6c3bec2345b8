rao::rao! {
    pub workflow Example {
        pool Byte;
        actor Images {
            owns Byte^1..;
            pub fn resize(from: usize, to: usize) {
                with _input = hold from Byte, _output = hold to Byte { }
            }
        }
    }
}

fn main() {}
