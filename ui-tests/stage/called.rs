rao::rao! {
    pub workflow Example {
        actor Desk {
            pub fn file() { stage {} }
            pub fn again() { Desk!file()?; }
        }
    }
}

fn main() {}
