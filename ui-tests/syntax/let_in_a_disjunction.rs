rao::rao! {
    pub workflow Example {
        actor Db { pub fn query(n: Option<u8>) { if let Some(_) = n || true {} } }
    }
}

fn main() {}
