rao::rao! {
    pub workflow Example {
        resource Conn = u8;
        actor Db { owns Conn^1; }
        actor DbConn { size: u8; }
    }
}

fn main() {}
