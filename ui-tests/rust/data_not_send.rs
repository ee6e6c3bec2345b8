rao::rao! {
    pub workflow Example {
        actor Db {
            fn ping() {}
            pub fn query() -> u8 {
                let shared = std::rc::Rc::new(1);
                Db!ping()?;
                *shared
            }
        }
    }
}

fn main() {}
