rao::rao! {
    pub workflow Example {
        shared pool Vendor;
        pool Line;
        actor Desk {
            owns Vendor^2, Line^2;
            pub fn one_way() { with _vendor = hold Vendor, _line = hold Line { } }
            pub fn the_other() { with _line = hold Line, _vendor = hold Vendor { } }
        }
    }
}

fn main() {}
