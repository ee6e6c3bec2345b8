rao::rao! {
    pub workflow Example {
        grades Privacy = levels { private < public };
        resource Record<Privacy>;
        op publish(record: Record^public);
        actor Press { pub fn leak(record: Record^private) { publish(record); } }
    }
}

fn main() {}
