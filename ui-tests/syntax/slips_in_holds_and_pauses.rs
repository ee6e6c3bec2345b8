use std::time::Duration;

rao::rao! {
    workflow W {
        pool Byte;

        actor A {
            owns Byte^9;
            size: usize;

            pub fn call_as_amount(body: Vec<u8>) { with _memory = hold body.len() Byte { } }
            pub fn field_as_amount() { with _memory = hold self.size Byte { } }
            pub fn mapped_error() -> Result<(), ()> { with _memory = hold Byte.map_err(drop)? { Ok(()) } }
            pub fn pause(time: Duration) { sleep time; }

            // These are right.
            pub fn clamped(time: Duration) -> Option<u8> { within (time * 2).min(time) { 1 } }
            pub fn scaled(time: Duration) -> Option<u8> { within (time + time) / 2 { 1 } }
        }
    }
}

fn main() {}
