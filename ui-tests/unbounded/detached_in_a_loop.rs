rao::rao! {
    pub workflow Example {
        resource File<Bounded>;
        actor Reader {
            owns File^30;
            fn read() { with file = hold File {} }
            pub fn all(count: u32) { for _ in 0..count { detach Reader!read(); } }
        }
    }
}

fn main() {}
