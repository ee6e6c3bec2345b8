rao::rao! {
    pub workflow Example {
        resource Clerk;
        op retire(clerk: Clerk, year: u8);
        actor Desk { pub fn leave(clerk: Clerk) { retire(clerk, stage { 1 }) } }
        actor Staff { owns Clerk^1; pub fn assign() -> Clerk { hold Clerk } }
    }
}

fn main() {}
