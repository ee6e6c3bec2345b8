rao::rao! {
    pub workflow Example {
        actor Db {
            #[cfg(test)]
            pub fn probe() {}
        }
    }
}

fn main() {}
