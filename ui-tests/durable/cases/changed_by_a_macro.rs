rao::rao! {
    workflow W {
        actor A {
            #[durable]
            pub fn count() -> u32 {
                let mut n = 0;
                macro_rules! bump { () => { n += 1 } }
                macro_rules! bump_twice { () => { bump!(); bump!() } }
                macro_rules! double { ($n:expr) => { 2 * $n } }
                bump!();
                stage "once" { bump!(); }
                stage "twice" { (0..1).for_each(|_| { bump_twice!(); }) }
                stage "reads" { double!(n) }
            }
        }
    }
}

fn main() {}
