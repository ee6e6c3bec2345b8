//! The hand-offs of pools, scopes and keys. A drain stands in for a deadline, for loom has no clock.

use crate::ErrorKind;

crate::rao! {
    workflow Pooled {
        pool Conn, Turn;

        // An async op keeps the host from running the case itself.
        async op on_a_worker() { }

        actor Db {
            owns Conn^1;

            pub fn read() -> u8 { with _conn = hold Conn { on_a_worker(); 1 } }
            pub fn wait() -> Option<u8> { until drained { self!read().await } }
            fn fail() { std::panic::resume_unwind(Box::new(())) }
            pub fn fail_while_waiting() -> u8 { detach self!fail(); self!read().await }
        }

        actor Api {
            fn echo(value: u8, _alive: std::sync::Arc<()>) -> u8 { value }

            pub fn either() -> usize {
                let alive = std::sync::Arc::new(());
                race { self!echo(1, alive.clone()) } or { self!echo(2, alive.clone()) };
                std::sync::Arc::strong_count(&alive)
            }
        }

        actor Counter[id: u8] {
            owns Turn^1;
            count: u8;

            pub fn add() { self.count += 1; }
            pub fn pass() { with _turn = hold Turn { } }
        }
    }
}

fn model(workers: usize, preemptions: usize, test: fn(&Pooled)) {
    model_of_at_most(None, workers, preemptions, test);
}

fn model_of_at_most(runs: Option<usize>, workers: usize, preemptions: usize, test: fn(&Pooled)) {
    let mut builder = loom::model::Builder::new();
    builder.max_permutations = builder.max_permutations.or(runs);
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 20_000;
    builder.check(move || {
        let pooled = Pooled::builder().workers(workers).start().unwrap();
        test(&pooled);
        pooled.shutdown();
        assert_eq!(pooled.stock().to_string(), "{Db.Conn^1}");
    });
}

#[test]
fn a_grant_against_a_wait() {
    model(2, 2, |pooled| {
        let (first, second) = (pooled.db().read(), pooled.db().read());
        assert_eq!((second.wait().unwrap(), first.wait().unwrap()), (1, 1));
    });
}

#[test]
fn a_grant_against_a_withdrawal() {
    model(2, 1, |pooled| {
        let (_first, second) = (pooled.db().read(), pooled.db().wait());
        second.cancel();
        second.wait().unwrap();
    });
}

#[test]
fn a_grant_against_a_failure() {
    model(2, 1, |pooled| {
        let (_first, second) = (pooled.db().read(), pooled.db().fail_while_waiting());
        assert!(second.wait().err().is_none_or(|error| error.kind() == ErrorKind::Panicked));
    });
}

#[test]
fn the_last_thread_of_a_scope_against_its_form() {
    // It takes two preemptions to go wrong, and there are too many of those to try all.
    model_of_at_most(Some(60_000), 2, 2, |pooled| assert_eq!(pooled.api().either().wait().unwrap(), 1));
}

#[test]
fn forgetting_a_key_against_finding_it() {
    model(1, 2, |pooled| {
        // The first leaves no state, so its instance may go just as the second finds it.
        pooled.counter(0).pass();
        pooled.counter(0).add();
        assert_eq!(pooled.shutdown().unwrap().counter[&0].count, 1);
    });
}
