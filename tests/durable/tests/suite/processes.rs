//! Processes that die, or run out of disk. Each is this program, running one test.

use std::process::{Command, Output};
use std::time::Duration;

use rao::ErrorKind;
use rao::cases::State;
use rao_durable::{Site, fails};

rao::rao! {
    workflow W {
        shared pool Slot;

        actor A {
            owns Slot^1;
            dies: bool;

            #[durable]
            pub fn poison() -> bool {
                let began_in_a_child = stage "begin" { self.dies };
                stage "poison" { with _slot = hold Slot { if self.dies { std::process::exit(9) } } };
                began_in_a_child
            }

            #[durable]
            pub fn store(text: String) -> usize { stage "copy" { text }.len() }
        }
    }
}

fn start(url: &str, dies: bool) -> W {
    W::builder(WParts { a: A { dies } }).engine(url).lease(Duration::from_millis(400)).start().unwrap()
}

/// Runs the test `name` of this module, after the shell commands `limits`.
fn child(name: &str, site: &Site, limits: &str) -> Output {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{limits} exec \"$@\""), "sh"]).arg(std::env::current_exe().unwrap());
    shell.args(["--exact", &format!("processes::{name}")]).env("CHILD_ENGINE", site.url()).output().unwrap()
}

fn die_again_and_again(site: &Site) {
    let name = "a_node_that_dies_again_and_again_in_one_stage_sets_the_case_aside";
    assert_eq!([(); 6].map(|()| child(name, site, "").status.code().unwrap()), [9, 9, 9, 9, 9, 0]);
    let w = start(&site.url(), false);
    w.cases().resume("x").wait().unwrap();
    assert!(w.a().poison("x").wait().unwrap());
}

#[test]
fn a_node_that_dies_again_and_again_in_one_stage_sets_the_case_aside() {
    let Ok(url) = std::env::var("CHILD_ENGINE") else { return die_again_and_again(&Site::sqlite()) };
    fails(start(&url, true).a().poison("x"), ErrorKind::SetAside, "died 5 times in a row in stage \"poison\"");
}

#[test]
#[ignore = "needs DATABASE_URL"]
fn it_does_so_on_postgres_too() {
    die_again_and_again(&Site::postgres());
}

#[test]
fn a_full_disk_refuses_calls_and_loses_none_that_was_recorded() {
    let text = || "x".repeat(20_000);
    if let Ok(url) = std::env::var("CHILD_ENGINE") {
        let w = start(&url, false);
        let refusal = |n: i32| Some(n).zip(w.a().store(n.to_string(), text()).recorded().wait().err());
        let (recorded, error) = (0..100).find_map(refusal).unwrap();
        assert_eq!(error.kind(), ErrorKind::Unavailable, "{error}");
        std::process::exit(recorded);
    }
    let site = Site::sqlite();
    let name = "a_full_disk_refuses_calls_and_loses_none_that_was_recorded";
    let recorded = child(name, &site, "trap '' XFSZ; ulimit -f 2000;").status.code().unwrap() as usize;
    assert!((1..100).contains(&recorded), "{recorded}");
    let w = start(&site.url(), false);
    site.until(|| w.cases().list(State::Finished, None, 100).wait().unwrap().len() == recorded);
    (0..=recorded).for_each(|n| assert_eq!(w.a().store(n.to_string(), text()).wait().unwrap(), 20_000));
}
