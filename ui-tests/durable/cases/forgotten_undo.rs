use std::time::Duration;

rao::rao! {
    pub workflow Example {
        #[must_use] resource Room<Bounded>;
        signal Approved;
        op reserve() -> Room;
        op confirm(room: Room);
        actor Desk {
            #[durable]
            pub fn book() {
                let room = stage "reserve" { reserve() };
                if within Duration::ZERO { receive Approved }.is_some() { stage "confirm" { confirm(room) } }
            }
        }
    }
}

fn main() {}
