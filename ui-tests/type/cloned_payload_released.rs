rao::rao! {
    pub workflow Example {
        grades Privacy = levels { private < public };
        resource Record<Privacy> = String;
        actor Archive {
            owns Record^public;
            pub fn file(record: Record^private) { release record; }
        }
    }
}

fn main() {}
