rao::rao! {
    pub workflow Example {
        actor Db {
            pub fn with_self(&self) {}
            pub async fn waits() {}
            pub fn generic<T>(value: T) {}
        }
    }
}

fn main() {}
