pub struct Lock;

rao::rao! {
    pub workflow Example {
        actor Room[id: u8] { lock: Lock; pub fn ping() { } }
    }
}

fn main() {}
