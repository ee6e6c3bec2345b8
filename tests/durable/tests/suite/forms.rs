//! Rust's own forms around stages and waits.

use std::time::Duration;

use rao_durable::{BRIEF, LONG, Log, Site};
use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Refused(String);

impl From<std::num::ParseIntError> for Refused {
    fn from(error: std::num::ParseIntError) -> Self {
        Self(error.to_string())
    }
}

rao::rao! {
    workflow W {
        #[must_use] resource Room<Bounded> = String;
        resource Promise;
        signal Item = Option<u32>;

        op reserve(name: String) -> Room { name }
        op look(room: &Room) -> usize { room.len() }
        op rename(room: &mut Room) { room.push('!') }
        op confirm(room: Room) -> String { room }
        op promise() -> Promise;
        op keep(promise: Promise);

        actor A[2] {
            log: Log;

            op note(&self, deed: &str) { self.log.note(deed) }
            fn finish(room: Room) -> String { confirm(room) }

            #[durable]
            pub fn parse(id: String, texts: Vec<String>) -> Result<u32, Refused> {
                let mut sum = 0;
                for text in &texts {
                    sum += stage "parse" { self.note(&format!("{id} {text}")); text.parse::<u32>()? };
                    sleep "rest" for BRIEF;
                }
                Ok(sum)
            }

            #[durable]
            pub fn lend(name: String, is_wanted: bool) -> Option<(usize, String)> {
                let (room, promised) = stage "both" { (if is_wanted { Some(reserve(name)) } else { None }, promise()) };
                sleep "first" for BRIEF;
                stage "keep" { keep(promised) }
                let room = room?;
                let size = stage "look" { look(&room) };
                let room = stage "rename" { let own = room; rename(&mut own); own };
                sleep "second" for BRIEF;
                let name = stage "finish" { A!finish(room).await };
                sleep "third" for BRIEF;
                Some((size, name))
            }

            #[durable]
            pub fn each(names: Vec<String>) -> Vec<String> {
                let mut all = Vec::new();
                for name in names {
                    let room = stage "reserve" { reserve(name) };
                    sleep "rest" for BRIEF;
                    all.push(stage "confirm" { confirm(room) });
                }
                all
            }

            #[durable]
            pub fn gather(patience: Duration) -> Vec<u32> {
                let mut all = Vec::new();
                while let Some(Some(n)) = within patience { receive Item } {
                    if stage "is odd" { n % 2 == 1 } { continue; }
                    all.push(n);
                }
                all
            }

            #[durable]
            pub fn tick(n: u32) -> u32 {
                if until drained { sleep "tick" for BRIEF; }.is_none() { return n; }
                stage "note" { self.note("tick") }
                self!tick(n + 1).await
            }

            #[durable]
            pub fn moves(text: String) -> String {
                let mut text = text;
                text.push('a');
                text = stage "append" { let mut own = text; own.push('b'); own };
                sleep "rest" for BRIEF;
                text
            }
        }
    }
}

fn start(site: &Site) -> (W, Log) {
    let log = Log::default();
    (site.start(W::builder(WParts { a: [(); 2].map(|()| A { log: log.clone() }) })), log)
}

fn a_question_mark_in_a_stage_converts_its_error(site: &Site) {
    let (w, log) = start(site);
    assert_eq!(w.a().parse("x", "x".into(), vec!["1".into(), "2".into()]).wait().unwrap(), Ok(3));
    assert!(w.a().parse("y", "y".into(), vec!["1".into(), "?".into(), "3".into()]).wait().unwrap().is_err());
    assert_eq!(log.deeds(), ["x 1", "x 2", "y 1", "y ?"]);
}

fn an_obligation_is_lent_passed_on_and_taken_apart(site: &Site) {
    let (w, _) = start(site);
    assert_eq!(w.a().lend("x", "12".into(), true).wait().unwrap(), Some((2, "12!".into())));
    assert_eq!(w.a().lend("y", "12".into(), false).wait().unwrap(), None);
    assert_eq!(w.a().each("z", vec!["a".into(), "b".into()]).wait().unwrap(), ["a", "b"]);
    assert_eq!(w.snapshot().lost().count(), 0);
}

fn a_loop_receives_until_it_is_told_to_stop(site: &Site) {
    let (w, _) = start(site);
    let case = w.a().gather("x", LONG);
    [Some(1), Some(2), Some(4), None].into_iter().for_each(|item| w.signal("x", Item(item)).wait().unwrap());
    assert_eq!(case.wait().unwrap(), [2, 4]);
}

fn an_endless_case_takes_constant_space_until_it_is_cancelled(site: &Site) {
    let (w, log) = start(site);
    let case = w.a().tick("x", 0);
    site.until(|| log.count("tick") > 5);
    assert!(w.cases().history("x").wait().unwrap().len() <= 2);
    case.cancel();
    assert_eq!(case.wait().unwrap() as usize, log.count("tick"));
}

fn a_stage_may_take_a_variable_and_give_its_next_value(site: &Site) {
    assert_eq!(start(site).0.a().moves("x", String::new()).wait().unwrap(), "ab");
}

rao_durable::on_every_database! {
    a_question_mark_in_a_stage_converts_its_error,
    an_obligation_is_lent_passed_on_and_taken_apart,
    a_loop_receives_until_it_is_told_to_stop,
    an_endless_case_takes_constant_space_until_it_is_cancelled,
    a_stage_may_take_a_variable_and_give_its_next_value,
}
