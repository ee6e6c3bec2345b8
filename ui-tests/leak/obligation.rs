rao::rao! {
    pub workflow Example {
        #[must_use] resource Charge<Bounded>;
        resource Parcel;

        op charge() -> Charge;
        op settle(charge: Charge);
        op pack() -> Parcel;
        op book() -> Result<(), String> { Err("full".to_owned()) }

        actor Desk {
            pub fn at_a_question_mark() -> Result<(), String> {
                let paid = charge();
                book()?;
                settle(paid);
                Ok(())
            }
            pub fn at_a_return(is_late: bool) {
                let paid = charge();
                if is_late { return; }
                settle(paid);
            }
            pub fn made_for_a_store() -> Result<(), String> {
                let parcel = pack();
                book()?;
                release parcel;
                Ok(())
            }
        }
    }
}

fn main() {}
