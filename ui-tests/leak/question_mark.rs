rao::rao! {
    pub workflow Example {
        #[must_use] resource Seat<Bounded>;
        op charge() -> Result<(), String> { Err("declined".to_owned()) }
        op print(seat: Seat);
        actor Bank { fn pay() -> Result<(), String> { Ok(()) } }
        actor Office {
            owns Seat^1;
            pub fn after_an_op() -> Result<(), String> {
                let seat = hold Seat;
                charge()?;
                print(seat);
                Ok(())
            }
            pub fn after_a_call() -> Result<(), String> {
                let seat = hold Seat;
                Bank!pay().await?;
                print(seat);
                Ok(())
            }
        }
    }
}

fn main() {}
