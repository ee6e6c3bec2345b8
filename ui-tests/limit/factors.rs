rao::rao! {
    pub workflow Example {
        grades Four = (Exact, Exact, Exact, Exact);
        grades Twenty = (Four, Four, Four, Four, Four);
    }
}

fn main() {}
