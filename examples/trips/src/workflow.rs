//! Reserve a room, wait for an approval, and then confirm the room or cancel it.

use std::time::Duration;

rao::rao! {
    pub workflow Trips {
        // An obligation: whoever has one must confirm it or cancel it.
        #[must_use] resource Room<Bounded> = u32;
        // The hotel takes two calls at a time, from all our processes together.
        shared pool Vendor;
        signal Approved = bool;

        // An op may run again after a crash. By the key, a real hotel would know that it has seen the request.
        op reserve(_line: &Vendor, trip: u32) -> Room {
            println!("trip {trip}: reserving, with key {}", rao::step_id());
            std::thread::sleep(Duration::from_millis(500));
            100 + trip
        }
        op confirm(room: Room, trip: u32) -> u32 {
            println!("trip {trip}: confirming room {room}");
            room
        }
        op cancel(room: Room, trip: u32) {
            println!("trip {trip}: cancelling room {room}");
        }

        actor Agency {
            owns Vendor^2;

            #[durable]
            pub fn book(trip: u32) -> Option<u32> {
                let room = stage "reserve" { with line = hold Vendor { reserve(&line, trip) } };
                match within Duration::from_secs(3) { receive Approved } {
                    Some(true) => Some(stage "confirm" { confirm(room, trip) }),
                    _ => { stage "undo" { cancel(room, trip) }; None }
                }
            }
        }
    }
}
