rao::rao! {
    pub workflow Example {
        shared pool Conn = u8;
        actor Desk {
            owns Conn^1;
        }
    }
}

fn main() {}
