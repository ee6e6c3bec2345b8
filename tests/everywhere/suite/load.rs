//! Full queues, drains and failures at a pool, and what a snapshot shows of it.

use rao::ErrorKind;

use super::{AGES, all, assert_all_back, ms};
use crate::places::on_virtual_time;
use crate::support::kind;

rao::rao! {
    workflow Loaded {
        pool Conn, Line;

        actor Db {
            owns Conn^1, Line^1;

            pub fn read(time: u64) -> u64 { with _conn = hold Conn { sleep for ms(time); time } }
            pub fn dial(time: u64) -> u64 { with _line = hold Line { sleep for ms(time); time } }
        }

        actor Api {
            pub fn relay(name: String, time: u64) -> u64 { sleep for ms(name.len() as u64); Db!read(time).await }
            pub fn leave(time: u64) { detach Db!read(time); }
            pub fn fan_out() -> usize { (parallel 10 for _ in 0..10 { Db!read(1) }).len() }
            pub fn idle() { }
            pub fn impatient() -> Option<u64> { within ms(5) { Db!read(1).await } }
            pub fn crash() { let read = Db!read(1); sleep for ms(1); assert!(std::hint::black_box(false), "boom"); read.await; }
        }
    }
}

#[test]
fn a_full_queue_refuses_only_those_who_may_join_it() {
    on_virtual_time(async |world| {
        let w = world.start(Loaded::builder().max_waiting(2));
        let busy = [10; 3].map(|time| w.db().read(time));
        world.pass(1).await;
        let mut refusal = w.api().relay("ann".into(), 7).await.unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Overloaded);
        assert!(refusal.to_string().contains("Db.Conn"), "{refusal}");
        assert_eq!(refusal.take_arguments::<(String, u64)>(), Some(("ann".into(), 7)));
        assert_eq!(kind(w.api().leave(1).await), Some(ErrorKind::Overloaded));
        assert_eq!((w.db().dial(0).await.unwrap(), kind(w.api().idle().await)), (0, None));
        world.pass(10).await;
        assert_eq!(w.db().read(1).await.unwrap(), 1);
        assert_eq!((all(busy).await, w.snapshot().refused()), (vec![10; 3], 2));
    });
}

#[test]
fn a_hold_never_fails_for_a_full_queue() {
    on_virtual_time(async |world| {
        let w = world.start(Loaded::builder().max_waiting(2));
        assert_eq!(w.api().fan_out().await.unwrap(), 10);
        assert_eq!(all((0..10).map(|_| w.api().relay("late".into(), 1))).await, [1; 10]);
    });
}

#[test]
fn where_none_may_wait_a_call_needs_a_free_unit() {
    on_virtual_time(async |world| {
        let w = world.start(Loaded::builder().max_waiting(0));
        let busy = w.db().read(10);
        world.pass(1).await;
        assert_eq!(kind(w.db().read(1).await), Some(ErrorKind::Overloaded));
        assert_eq!((busy.await.unwrap(), w.db().read(1).await.unwrap()), (10, 1));
    });
}

#[test]
fn a_drain_does_not_end_a_wait() {
    on_virtual_time(async |world| {
        let w = world.start(Loaded::builder());
        let cases = [10, 20, 30].map(|time| w.db().read(time));
        world.pass(1).await;
        cases[1].cancel();
        assert_eq!(world.time(async || w.shutdown_async().await.is_some()).await, (true, 59));
        assert_eq!(all(cases).await, [10, 20, 30]);
    });
}

#[test]
fn dead_waiters_leave_the_queue() {
    on_virtual_time(async |world| {
        let w = world.start(Loaded::builder().max_waiting(1));
        let _busy = w.db().read(AGES);
        world.pass(1).await;
        for _ in 0..3 {
            assert_eq!(world.timed(|| w.api().impatient()).await, (None, 5));
            assert_eq!(world.time(async || kind(w.api().crash().await)).await, (Some(ErrorKind::Panicked), 1));
        }
        assert_eq!(w.snapshot().pool("Db", "Conn").unwrap().waiting(), 0);
    });
}

#[test]
fn a_snapshot_has_the_figures_of_each_pool() {
    on_virtual_time(async |world| {
        let w = world.start(Loaded::builder());
        let cases = [10; 3].map(|time| w.db().read(time));
        world.pass(15).await;
        let snapshot = w.snapshot();
        let conn = snapshot.pool("Db", "Conn").unwrap();
        assert_eq!((conn.size(), conn.out(), conn.waiting(), conn.waits(), conn.waited()), (1, 1, 1, 1, ms(10)));
        assert_eq!(Vec::from_iter(conn.holders()), [("Db.read", 1)]);
        assert_eq!(
            snapshot.to_string(),
            "cases: 2 running, 0 waiting, 1 finished, 0 failed, 0 refused\n\
             Db.Conn: 1 of 1 out, 1 waiting, 1 waits of 10ms in all; 1 in Db.read\n\
             Db.Line: 0 of 1 out, 0 waiting, 0 waits of 0ns in all"
        );
        assert_eq!(w.stock().to_string(), "{Db.Line^1}");
        all(cases).await;
        w.shutdown_async().await.unwrap();
        assert_eq!(w.snapshot().pool("Db", "Conn").unwrap().waited(), ms(30));
        assert_all_back(w.snapshot());
    });
}
