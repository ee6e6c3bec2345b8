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
