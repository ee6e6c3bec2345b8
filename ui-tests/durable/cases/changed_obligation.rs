rao::rao! {
    pub workflow Example {
        resource Room = u32;
        op upgrade(room: &mut Room) { *room += 1 }
        actor Desk {
            fn help(room: &mut Room) { upgrade(room) }
            #[durable] pub fn by_an_op(room: Room) -> Room { stage "a" { upgrade(&mut room) } room }
            #[durable] pub fn by_a_method(room: Room) -> Room { stage "a" { Desk!help(&mut room).await } room }
        }
    }
}

fn main() {}
