rao::rao! {
    pub workflow Example {
        #[mustuse]
        resource Item<Bounded>;
        actor Db {
            #[drain]
            pub fn listen() {}
        }
    }
}

fn main() {}
