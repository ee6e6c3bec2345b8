pub struct Opaque;

rao::rao! {
    pub workflow Example {
        resource Room = Opaque;
        op reserve() -> Room { Opaque }
        op confirm(_room: Room) { }
        actor Desk {
            #[durable] pub fn run() { let room = stage "a" { reserve() }; stage "b" { confirm(room) } }
        }
    }
}

fn main() {}
