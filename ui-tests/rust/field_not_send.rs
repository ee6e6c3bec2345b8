use std::rc::Rc;

rao::rao! {
    pub workflow Example {
        actor Cache {
            hits: u32;
            last: Rc<u32>;
            pub fn last() -> u32 { *self.last }
        }

        // This is right.
        actor Device[id: u8] {
            handle: Option<std::ptr::NonNull<u8>>;
            pub fn is_open() -> bool { self.handle.is_some() }
        }
    }
}

unsafe impl Send for Device {}

fn main() {}
