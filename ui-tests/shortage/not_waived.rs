rao::rao! {
    pub workflow Example {
        resource Conn, Item;
        actor Shop {
            owns Conn^1;
            #[check_at_admission(Item)]
            pub fn buy() -> Item { with conns = hold 2 Conn { hold Item } }
        }
    }
}

fn main() {}
