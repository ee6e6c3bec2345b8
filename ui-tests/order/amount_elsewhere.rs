rao::rao! {
    pub workflow Example {
        pool Byte;
        actor Images {
            owns Byte^100;
            pub fn load(size: usize) { with _image = hold size Byte { } }
            pub fn icon() { with _input = hold 8 Byte, _output = hold 4 Byte { } }
        }
    }
}

fn main() {}
