rao::rao! {
    pub workflow Example {
        pool Line;
        op ring();
        actor Desk {
            owns Line^1;
            calls: u32;
            fn help() {}
            #[durable] pub fn an_op() { ring(); }
            #[durable] pub fn a_call() { Desk!help().await; }
            #[durable] pub fn a_detached_call() { detach Desk!help(); }
            #[durable] pub fn a_field() -> u32 { self.calls }
            #[durable] pub fn a_choice() -> u32 { choose { 1 } or { 2 } }
            #[durable] pub fn a_hold() { with _line = hold Line { } }
            #[durable] pub fn in_parallel() { parallel 2 for _n in 0..2 { Desk!help() }; }
            #[durable] pub fn a_race() { race { Desk!help() } or { Desk!help() }; }
        }
    }
}

fn main() {}
