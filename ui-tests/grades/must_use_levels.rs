rao::rao! {
    pub workflow Example {
        grades Privacy = levels { private < public };
        #[must_use]
        resource Record<Privacy>;
    }
}

fn main() {}
