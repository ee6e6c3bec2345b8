rao::rao! {
    pub workflow Example {
        resource Coffee<Bounded>;
        actor Counter {
            fn idle() {}
            fn start() -> Fut<(), {Counter.Coffee^1}> { Counter!idle() }
            pub fn serve() { Counter!start()??; }
        }
    }
}

fn main() {}
