rao::rao! {
    pub workflow Example {
        shared pool Vendor;
        signal Go;
        actor Desk {
            owns Vendor^1;
            #[durable] pub fn run() { stage "a" { with _vendor = hold Vendor { } } until drained { receive Go }; }
        }
    }
}

fn main() {}
