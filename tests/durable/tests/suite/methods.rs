//! What a durable method may have in it.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::ensure;
use rao::ErrorKind;
use rao::cases::State;
use rao_durable::{BRIEF, LONG, Log, Site};

macro_rules! hidden_return {
    ($value:expr) => {
        return $value
    };
}

fn check(n: u32) -> anyhow::Result<u32> {
    ensure!(n < 5, "too large");
    Ok(n)
}

rao::rao! {
    workflow W {
        #[must_use] resource Room<Bounded> = u32;
        resource Stock;
        shared pool Lock;
        signal Number = u32;
        signal Ping;

        op two() -> Room^2 { [1, 2] }
        op number(room: Room) -> u32 { room }
        op maybe(n: u32) -> Result<Room, String> { if n > 0 { Ok(n) } else { Err("none".into()) } }

        actor Counter[name: String] {
            owns Lock^1;

            #[durable]
            pub fn down(n: u32) -> String {
                if n == 0 { return stage "name" { with _lock = hold Lock { self.name.clone() } }; }
                Self!down(n - 1).await
            }
        }

        actor A {
            owns Stock^1;
            log: Log;

            fn note(deed: String) { self.log.note(deed) }

            #[durable]
            pub fn sum(n: u32) -> u32 {
                let mut sum = 0;
                for i in 0..n {
                    sum += stage "add" { with _stock = hold Stock { self.log.note(sum); i } };
                    sleep "rest" for BRIEF;
                }
                sum
            }

            #[durable]
            pub fn one_by_one() -> (u32, u32) {
                let rooms = stage "two" { two() };
                let first = stage "first" { number(rooms) };
                sleep "rest" for BRIEF;
                (first, stage "second" { number(rooms) })
            }

            #[durable]
            pub fn errors(n: u32) -> Result<u32, String> {
                stage "check" { self.log.note("check"); check(n).map_err(|error| error.to_string())?; };
                stage "hidden" { if n == 4 { hidden_return!(Ok(40)) } };
                let room = stage "room" { maybe(n) }?;
                sleep "rest" for BRIEF;
                Ok(stage "use" { number(room) })
            }

            #[durable]
            pub fn pass_on(room: Room, times: u32) -> Room {
                sleep "rest" for BRIEF;
                if times == 0 { room } else { A!pass_on(room, times - 1).await }
            }

            #[durable]
            pub fn collect() -> Vec<u32> {
                let mut all = Vec::new();
                repeat {
                    let Some(n) = (until drained { receive Number }) else { break };
                    all.push(stage "note" { A!note(format!("{n} after {}", all.len())).await; n });
                }
                sleep "rest" for BRIEF;
                all
            }

            #[durable]
            pub fn nested(outer: Duration, inner: Duration) -> Option<Option<()>> {
                let outcome = within outer { within inner { receive Ping } };
                sleep "rest" for BRIEF;
                outcome
            }

            #[durable]
            pub fn odd(map: HashMap<(u8, u8), u128>) -> (bool, Option<Option<u8>>, usize) {
                let (nan, nested) = stage "odd" { (f64::NAN, Some(None)) };
                sleep "rest" for BRIEF;
                (nan.is_nan(), nested, map.len())
            }
        }
    }
}

fn start(site: &Site) -> (W, Log) {
    let log = Log::default();
    (site.start(W::builder(WParts { a: A { log: log.clone() } })), log)
}

fn each_round_of_a_stage_runs_once_under_an_id_of_its_own(site: &Site) {
    let (w, log) = start(site);
    assert_eq!(w.a().sum("a", 4).wait().unwrap(), 6);
    assert_eq!(w.a().sum("a", 4).wait().unwrap(), 6);
    assert_eq!(w.a().sum("b", 1).wait().unwrap(), 0);
    assert_eq!(log.deeds(), ["0", "0", "1", "3", "0"]);
    assert_eq!(HashMap::<_, _>::from_iter(log.entries().into_iter().map(|(deed, id)| (id, deed))).len(), 5);
}

fn a_stage_that_is_not_run_again_still_takes_its_part_of_an_obligation(site: &Site) {
    let (first, second) = start(site).0.a().one_by_one("a").wait().unwrap();
    assert_eq!((first.min(second), first.max(second)), (1, 2));
}

fn a_return_from_a_stage_is_recorded(site: &Site) {
    let (w, log) = start(site);
    let outcomes = [0, 3, 4, 5].map(|n| w.a().errors(n.to_string(), n).wait().unwrap());
    assert_eq!(outcomes, [Err("none".into()), Ok(3), Ok(40), Err("too large".into())]);
    assert_eq!(log.deeds().len(), 4);
    let history = w.cases().history("5").wait().unwrap();
    assert_eq!(
        Vec::from_iter(history.iter().map(ToString::to_string)),
        [r#"stage "check": returned Err("too large")"#]
    );
}

fn a_tail_call_starts_a_fresh_history(site: &Site) {
    let (w, _) = start(site);
    assert_eq!(w.a().pass_on("a", 7, 5).wait().unwrap(), 7);
    assert_eq!(w.cases().history("a").wait().unwrap().len(), 1);
    assert_eq!(w.a().pass_on("a", 7, 5).wait().unwrap(), 7);
    assert_eq!(w.counter("x".into()).down("b", 3).wait().unwrap(), "x");
    let mut refused = w.counter("y".into()).down("b", 3).wait().unwrap_err();
    assert_eq!((refused.kind(), refused.take_arguments()), (ErrorKind::Conflict, Some(3u32)));
}

fn signals_come_in_order_and_a_cancel_drains(site: &Site) {
    let (w, log) = start(site);
    let case = w.a().collect("a");
    let sent = [1, 2, 3].map(|n| w.signal("a", Number(n)));
    sent.into_iter().for_each(|signal| signal.wait().unwrap());
    site.until(|| log.deeds().len() == 3);
    case.cancel();
    assert_eq!(case.wait().unwrap(), [1, 2, 3]);
    assert_eq!(log.deeds(), ["1 after 0", "2 after 1", "3 after 2"]);
    let mut late = w.signal("a", Number(4)).wait().unwrap_err();
    assert_eq!((late.kind(), late.take_arguments::<Number>().map(|signal| signal.0)), (ErrorKind::NotFound, Some(4)));
}

fn the_form_that_is_due_is_the_one_that_is_left(site: &Site) {
    let (w, _) = start(site);
    assert_eq!(w.a().nested("outer", BRIEF, LONG).wait().unwrap(), None);
    assert_eq!(w.a().nested("inner", LONG, Duration::ZERO).wait().unwrap(), Some(None));
    let case = w.a().nested("neither", Duration::MAX, LONG);
    site.until_waiting(&w.cases(), "neither");
    w.signal("neither", Ping).wait().unwrap();
    assert_eq!(case.wait().unwrap(), Some(Some(())));
}

fn what_json_would_change_is_kept(site: &Site) {
    let (w, _) = start(site);
    let map = || HashMap::from_iter((0..20).map(|n| ((n, n), u128::MAX)));
    assert_eq!(w.a().odd("a", map()).wait().unwrap(), (true, Some(None), 20));
    assert_eq!(w.a().odd("a", map()).wait().unwrap(), (true, Some(None), 20));
}

fn another_node_goes_on_after_a_shutdown(site: &Site) {
    let ((first, _), (second, log)) = (start(site), start(site));
    let (left, joined) = (first.a().collect("a"), second.a().collect("a"));
    site.until_waiting(&first.cases(), "a");
    first.shutdown().unwrap();
    assert_eq!(left.wait().unwrap_err().kind(), ErrorKind::ShuttingDown);
    second.signal("a", Number(1)).wait().unwrap();
    site.until(|| log.deeds().len() == 1);
    second.cases().cancel("a").wait().unwrap();
    assert_eq!(joined.wait().unwrap(), [1]);
    assert_eq!(second.cases().list(State::Finished, None, 10).wait().unwrap()[0].id, "a");
    assert_eq!(second.cases().delete_finished(Duration::ZERO).wait().unwrap(), 1);
}

rao_durable::on_every_database! {
    each_round_of_a_stage_runs_once_under_an_id_of_its_own,
    a_stage_that_is_not_run_again_still_takes_its_part_of_an_obligation,
    a_return_from_a_stage_is_recorded,
    a_tail_call_starts_a_fresh_history,
    signals_come_in_order_and_a_cancel_drains,
    the_form_that_is_due_is_the_one_that_is_left,
    what_json_would_change_is_kept,
    another_node_goes_on_after_a_shutdown,
}
