rao::rao! {
    pub workflow Example {
        resource File;
        actor Reader {
            owns File^3;
            fn read() { with file = hold File {} }
            pub fn all() { parallel 4 for _ in 0..99 { Reader!read() } }
        }
    }
}

fn main() {}
