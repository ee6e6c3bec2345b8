//! The cafe of *Fair Termination for Resource-Aware Active Objects* (Dagnino, Giannini, Pun and
//! Torrella). A customer orders, drinks, hands the cup back, and may order again.
//!
//! Take away the barista's cup, the line `owns CleanCup^1;`, and the build says why it cannot work.

rao::rao! {
    /// A cafe with one cup.
    pub workflow Cafe<Exact> {
        resource Order, CleanCup, DirtyCup, Coffee;

        op make_coffee(order: Order^1, cup: CleanCup^1) -> Coffee^1;
        op drink(coffee: Coffee^1) -> DirtyCup^1;
        op wash_cup(cup: DirtyCup^1) -> CleanCup^1;

        actor Customer {
            /// Has one coffee after another, for as long as it pleases.
            pub fn main() {
                let ordered = Barista!take_order(Order^1);
                ordered?;
                let coffee = Counter!pickup()?;
                let cup = drink(coffee);
                Barista!clean(cup)?;
                choose { } or { Customer!main()?; }
            }
        }

        actor Counter {
            fn place(coffee: Coffee^1) { release coffee; }
            fn pickup() -> Coffee^1 { let coffee = hold 1 Coffee; coffee }
        }

        actor Barista {
            owns CleanCup^1;

            fn take_order(order: Order^1) {
                let cup = hold 1 CleanCup;
                let coffee = make_coffee(order, cup);
                let placed = Counter!place(coffee);
                placed?;
            }

            fn clean(cup: DirtyCup^1) {
                let cup = wash_cup(cup);
                release cup;
            }
        }
    }
}

fn main() -> Result<(), rao::Error> {
    println!("What the checker inferred:");
    for signature in Cafe::SIGNATURES {
        println!("  {signature}");
    }

    let trace = rao::Trace::new();
    let cafe = Cafe::builder().seed(1).record(&trace).start()?;
    println!("\nAt opening: {}\n", cafe.stock());
    cafe.customer().main().wait()?;
    cafe.shutdown();
    println!("{trace}\nAt closing: {}", cafe.stock());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_customer_needs_one_cup_and_gives_it_back() {
        let main = "Customer.main requires {Barista.CleanCup^1} provides {Barista.CleanCup^1} measure 39";
        assert_eq!(Cafe::SIGNATURES[0].to_string(), main);
    }

    #[test]
    fn a_crowd_shares_the_cup_and_leaves_it_clean() -> Result<(), rao::Error> {
        let cafe = Cafe::builder().start()?;
        let crowd: Vec<_> = (0..100).map(|_| cafe.customer().main()).collect();
        crowd.into_iter().try_for_each(rao::Case::wait)?;
        assert_eq!(cafe.snapshot().finished(), 100);
        assert_eq!(cafe.stock().to_string(), "{Barista.CleanCup^1}");
        Ok(())
    }
}
