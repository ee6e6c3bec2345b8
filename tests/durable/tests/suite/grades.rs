//! Obligations whose grades are no counts.

use rao::ErrorKind;
use rao_durable::{BRIEF, LONG, Site, fails};

macro_rules! version {
    ($module:ident: $last:literal) => {
        mod $module {
            use super::*;

            rao::rao! {
                pub workflow W {
                    grades Secrecy = levels { public < secret };
                    grades Copies = (Exact, Secrecy);
                    resource Pass<Linear>, Report<Copies>;
                    signal Go;

                    op passes() -> Pass^inf;
                    op show(pass: Pass);
                    op print() -> Report^(2, secret);
                    op file(report: Report^(1, secret));

                    actor A {
                        #[durable]
                        pub fn enter() {
                            let passes = stage "get" { passes() };
                            let (first, second) = (passes^1, passes^1);
                            stage "first" { show(first) }
                            sleep "rest" for BRIEF;
                            stage "second" { show(second) }
                        }

                        #[durable]
                        pub fn report() {
                            let reports = stage "print" { print() };
                            let (first, second) = (reports^(1, secret), reports^(1, secret));
                            stage "first" { file(first) }
                            sleep "rest" for BRIEF;
                            stage $last { file(second) }
                            within LONG { receive Go };
                        }
                    }
                }
            }
        }
    };
}

version!(old: "second");
version!(renamed: "last");

fn each_part_may_be_met_by_a_stage_of_its_own(site: &Site) {
    let w = site.start(old::W::builder());
    w.a().enter("x").wait().unwrap();
    let case = w.a().report("y");
    w.signal("y", old::Go).wait().unwrap();
    case.wait().unwrap();
}

fn no_part_is_met_twice(site: &Site) {
    let w = site.start(old::W::builder());
    drop(w.a().report("x"));
    site.until(|| w.cases().history("x").wait().is_ok_and(|history| history.iter().any(|step| step.name == "second")));
    w.shutdown().unwrap();
    fails(site.start(renamed::W::builder()).a().report("x"), ErrorKind::SetAside, "stage \"second\" has met");
}

rao_durable::on_every_database! {
    each_part_may_be_met_by_a_stage_of_its_own,
    no_part_is_met_twice,
}
