rao::rao! {
    pub workflow Example {
        resource Clerk<Bounded>;
        actor Desk {
            fn idle() {}
            pub fn file() {
                loop { stage { break } }
                let hired: Fut<(), {Desk.Clerk^5}> = Desk!idle();
                hired?;
            }
        }
    }
}

fn main() {}
