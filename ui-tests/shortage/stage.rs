rao::rao! {
    pub workflow Example {
        resource Clerk;
        actor Desk {
            owns Clerk^1;
            pub fn meeting() { stage { with clerks = hold 2 Clerk {} } }
        }
    }
}

fn main() {}
