rao::rao! {
    pub workflow Example {
        actor Db {
            #[check_at_admission]
            fn query() {}
        }
    }
}

fn main() {}
