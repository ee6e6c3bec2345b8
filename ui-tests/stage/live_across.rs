rao::rao! {
    pub workflow Example {
        resource Clerk;
        op retire(clerk: Clerk);
        actor Desk {
            owns Clerk^1;
            fn ping() {}
            pub fn resource(clerk: Clerk) { stage { release clerk; } }
            pub fn future() { let pong = Desk!ping(); stage {} pong?; }
            pub fn result() { let clerk = stage { hold Clerk }; retire(clerk); }
        }
    }
}

fn main() {}
