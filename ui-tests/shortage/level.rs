rao::rao! {
    pub workflow Example {
        grades Privacy = levels { private < public };
        resource Record<Privacy>;
        actor Archive {
            owns Record^private;
            pub fn publish() { let record = hold public Record; }
        }
    }
}

fn main() {}
