rao::rao! {
    pub workflow Example {
        shared pool Vendor;
        actor Desk {
            owns Vendor^2;
            pub fn twice() { with _one = hold Vendor { with _two = hold Vendor { } } }
        }
    }
}

fn main() {}
