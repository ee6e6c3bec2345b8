rao::rao! {
    pub workflow Example {
        resource Desk;
        actor Desk {}
    }
}

fn main() {}
