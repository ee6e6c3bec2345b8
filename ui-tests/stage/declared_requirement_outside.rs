rao::rao! {
    pub workflow Example {
        resource Clerk;
        actor Desk {
            owns Clerk^1;
            fn pinned() requires {Desk.Clerk^1} {}
            pub fn file() { Desk!pinned()?; stage { with clerk = hold Clerk {} } }
        }
    }
}

fn main() {}
