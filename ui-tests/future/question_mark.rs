rao::rao! {
    pub workflow Example {
        op check() -> Result<(), String> { Ok(()) }
        actor Bank {
            fn pay() -> Result<(), String> { Ok(()) }
            pub fn buy() -> Result<(), String> {
                let paid = Bank!pay();
                check()?;
                paid.await
            }
        }
    }
}

fn main() {}
