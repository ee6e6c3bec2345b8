rao::rao! {
    pub workflow Example {
        resource Clerk;
        actor Desk {
            owns Clerk^1;
            fn work() { with clerk = hold Clerk {} }
            pub fn direct() { stage {} with clerk = hold Clerk {} }
            pub fn by_a_call() { stage {} Desk!work()?; }
            pub fn annotated() requires {Desk.Clerk^1} { stage {} }
        }
    }
}

fn main() {}
