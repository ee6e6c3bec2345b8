rao::rao! {
    pub workflow Example {
        resource Conn = u8;
        op connect() -> Conn;
        op ping() -> bool;
    }
}

fn main() {}
