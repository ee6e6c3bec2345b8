rao::rao! {
    pub workflow Example {
        resource Conn = std::rc::Rc<u8>;
        actor Db {
            owns Conn^1;
            pub fn query() { with conn = hold Conn { Db!ping()?; } }
            fn ping() {}
        }
    }
}

fn main() {}
