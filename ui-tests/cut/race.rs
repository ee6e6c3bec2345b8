rao::rao! {
    pub workflow Example {
        resource Seat<Bounded>;
        actor Office {
            owns Seat^2;
            fn pick() -> Seat { hold Seat }
            fn notify() { detach self!log(); }
            fn log() { }
            pub fn either() { race { self!pick() } or { self!pick() }; }
            pub fn tell() { race { self!log() } or { self!notify() } }
        }
    }
}

fn main() {}
