rao::rao! {
    pub workflow Example {
        actor Left { pub fn hit() { Right!hit()?; } }
        actor Right { fn hit() { Left!hit()?; } }
        actor Umpire { pub fn watch() { Left!hit()?; } }
    }
}

fn main() {}
