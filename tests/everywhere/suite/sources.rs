//! Pools whose items come from a source of the user's.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use rao::ErrorKind;

use super::{AGES, InUse, Meter, all, assert_all_back, ms};
use crate::places::{everywhere, on_virtual_time};
use crate::support::kind;

#[derive(Clone, Copy)]
enum Mishap {
    Refuse,
    Panic,
    Hang,
    Nothing,
}

#[derive(Clone, Default)]
struct Server {
    size: usize,
    /// What the next takes do.
    script: Arc<Mutex<VecDeque<Mishap>>>,
    out: Meter,
    discarded: Arc<Mutex<usize>>,
    panics_in_discard: bool,
}

impl Server {
    fn new(size: usize, script: impl IntoIterator<Item = Mishap>) -> Self {
        Self { size, script: Arc::new(Mutex::new(script.into_iter().collect())), ..Self::default() }
    }

    /// How many are out, and how many have been discarded since the last look.
    fn look(&self) -> (usize, usize) {
        (self.out.now(), std::mem::take(&mut self.discarded.lock().unwrap()))
    }
}

impl rao::Source for Server {
    type Item = InUse;
    type Error = &'static str;

    fn size(&self) -> usize {
        self.size
    }

    async fn take(&self) -> Result<InUse, &'static str> {
        let mishap = self.script.lock().unwrap().pop_front();
        match mishap {
            Some(Mishap::Refuse) => Err("refused"),
            Some(Mishap::Panic) => panic!("boom"),
            Some(Mishap::Hang) => std::future::pending().await,
            Some(Mishap::Nothing) | None => Ok(self.out.add(1)),
        }
    }

    fn discard(&self, _: InUse) {
        *self.discarded.lock().unwrap() += 1;
        assert!(!self.panics_in_discard, "boom");
    }
}

type Outcome<T> = Result<T, String>;

rao::rao! {
    workflow Sourced {
        pool Conn from Server;

        async op query(_conn: &mut Conn, hangs: bool) { if hangs { std::future::pending().await } }
        op count(conns: &Conn^2) -> usize { conns.len() }

        actor Db {
            owns Conn^2..;

            pub fn read(time: u64) -> Outcome<u64> { with _conn = hold Conn? { sleep for ms(time); Ok(time) } }
            pub fn pair() -> Outcome<usize> { with conns = hold 2 Conn? { Ok(count(&conns)) } }
            pub fn nest() -> Outcome<u64> { with _a = hold Conn?, _b = hold Conn? { sleep for ms(1); Ok(1) } }
            pub fn give_up() -> Outcome<()> { with _conn = hold Conn? { Err("no")?; } Ok(()) }
            pub fn crash() -> Outcome<()> { with _conn = hold Conn? { panic!("boom") } }
            fn dive(conn: &mut Conn, depth: u32) { if depth == 0 { query(conn, true) } else { self!dive(conn, depth - 1).await; sleep for ms(1); } }
            fn crash_later() { sleep for ms(1); panic!("boom") }

            #[uncut]
            fn commit(time: u64) -> Outcome<u64> { self!read(time).await }
        }

        actor Api {
            pub fn cut_here() -> Outcome<Option<()>> { Ok(within ms(5) { with conn = hold Db.Conn? { query(&mut conn, true) } }) }
            pub fn cut_below() -> Option<Outcome<u64>> { within ms(5) { Db!read(AGES).await } }
            pub fn cut_aside() -> Option<Outcome<u64>> { within ms(5) { let read = Db!read(AGES); sleep for ms(1); read.await } }
            pub fn cut_lent() -> Outcome<Option<()>> { Ok(within ms(5) { with conn = hold Db.Conn? { Db!dive(&mut conn, 3).await } }) }
            pub fn cut_inside() -> Outcome<Option<()>> { with _conn = hold Db.Conn? { Ok(within ms(5) { sleep for ms(AGES); }) } }
            pub fn uncut() -> Option<Outcome<u64>> { within ms(5) { Db!commit(10).await } }
            pub fn hedge() -> Outcome<u64> { race { Db!read(AGES) } or { Db!read(1) } }
            pub fn beside_a_panic() -> Outcome<u64> { detach Db!crash_later(); Db!read(AGES).await }
            pub fn again() -> Outcome<u64> { within ms(5) { Db!read(AGES).await }; Db!read(1).await }
        }
    }
}

fn sourced(server: &Server) -> rao::Builder<Sourced> {
    Sourced::builder(SourcedParts { db_conn: server.clone() })
}

#[test]
fn a_source_must_be_as_large_as_owns_says() {
    assert_eq!(kind(sourced(&Server::new(1, [])).start()), Some(ErrorKind::Setup));
    assert_eq!(sourced(&Server::new(5, [])).start().unwrap().stock().to_string(), "{Db.Conn^5}");
}

#[test]
fn no_more_items_are_out_than_the_source_has() {
    everywhere(async |world| {
        let server = Server::new(3, []);
        let w = world.start(sourced(&server));
        assert_eq!(all((0..10).flat_map(|_| [w.db().read(1), w.db().nest()])).await, vec![Ok(1); 20]);
        assert_eq!(w.db().pair().await.unwrap(), Ok(2));
        assert!(server.out.peak() <= 3);
        assert_eq!(server.look(), (0, 0));
    });
}

#[test]
fn a_take_that_fails_costs_no_unit() {
    use Mishap::{Nothing, Panic, Refuse};
    everywhere(async |world| {
        let server = Server::new(2, [Refuse, Nothing, Refuse, Nothing, Refuse, Panic]);
        let w = world.start(sourced(&server));
        assert_eq!(w.db().read(0).await.unwrap(), Err("refused".into()));
        assert_eq!(w.db().pair().await.unwrap(), Err("refused".into()));
        assert_eq!(w.db().nest().await.unwrap(), Err("refused".into()));
        assert_eq!(kind(w.db().read(0).await), Some(ErrorKind::Panicked));
        assert_eq!((w.db().pair().await.unwrap(), server.look()), (Ok(2), (0, 0)));
    });
}

#[test]
fn a_take_that_hangs_is_cut_short() {
    on_virtual_time(async |world| {
        let server = Server::new(2, [Mishap::Hang]);
        let w = world.start(sourced(&server));
        assert_eq!((world.timed(|| w.api().cut_below()).await, server.look()), ((None, 5), (0, 0)));
        assert_all_back(w.snapshot());
    });
}

#[test]
fn an_item_is_discarded_if_its_block_panics_or_is_cut_short() {
    on_virtual_time(async |world| {
        for panics_in_discard in [false, true] {
            let server = Server { panics_in_discard, ..Server::new(2, []) };
            let w = world.start(sourced(&server));
            assert_eq!((kind(w.db().crash().await), server.look()), (Some(ErrorKind::Panicked), (0, 1)));
            assert_eq!((kind(w.api().beside_a_panic().await), server.look()), (Some(ErrorKind::Panicked), (0, 1)));
            assert_eq!((w.api().cut_here().await.unwrap(), server.look()), (Ok(None), (0, 1)));
            assert_eq!((w.api().cut_below().await.unwrap(), server.look()), (None, (0, 1)));
            assert_eq!((w.api().cut_aside().await.unwrap(), server.look()), (None, (0, 1)));
            assert_eq!((w.api().cut_lent().await.unwrap(), server.look()), (Ok(None), (0, 1)));
            assert_eq!((w.api().hedge().await.unwrap(), server.look()), (Ok(1), (0, 1)));
            assert_eq!((w.api().again().await.unwrap(), server.look()), (Ok(1), (0, 1)));
            assert_all_back(w.snapshot());
        }
    });
}

#[test]
fn an_item_is_kept_if_its_block_ends_by_itself() {
    on_virtual_time(async |world| {
        let server = Server::new(2, []);
        let w = world.start(sourced(&server));
        assert_eq!(w.db().give_up().await.unwrap(), Err("no".into()));
        assert_eq!(w.api().cut_inside().await.unwrap(), Ok(None));
        assert_eq!(w.api().uncut().await.unwrap(), Some(Ok(10)));
        assert_eq!(server.look(), (0, 0));
    });
}

struct Brittle;

impl Drop for Brittle {
    fn drop(&mut self) {
        panic!("boom: it would not close");
    }
}

/// It gives two items that panic as they are dropped, and then has its mishap.
struct Flaky(Server);

impl rao::Source for Flaky {
    type Item = Brittle;
    type Error = &'static str;

    fn size(&self) -> usize {
        3
    }

    async fn take(&self) -> Result<Brittle, &'static str> {
        self.0.take().await.map(|_| Brittle)
    }

    fn discard(&self, _: Brittle) {}
}

rao::rao! {
    workflow Fragile {
        pool Conn from Flaky;

        actor Db {
            owns Conn^3..;

            pub fn all() -> Outcome<()> { within ms(5) { with _conns = hold 3 Conn? { } }; Ok(()) }
            fn guarded() { let _guard = Brittle; sleep for ms(AGES); }
            fn nap() { sleep for ms(1); }
            pub fn lose() { race { self!guarded() } or { self!nap() } }
        }
    }
}

fn fragile(mishap: Mishap) -> rao::Builder<Fragile> {
    Fragile::builder(FragileParts { db_conn: Flaky(Server::new(3, [Mishap::Nothing, Mishap::Nothing, mishap])) })
}

#[test]
fn items_that_panic_as_a_hold_is_given_up_fail_only_their_case() {
    on_virtual_time(async |world| {
        for mishap in [Mishap::Refuse, Mishap::Hang, Mishap::Panic] {
            let fragile = world.start(fragile(mishap));
            assert_eq!(kind(fragile.db().all().await), Some(ErrorKind::Panicked));
            assert_all_back(fragile.snapshot());
        }
    });
}

#[test]
fn a_destructor_that_panics_in_the_loser_of_a_race_is_quoted() {
    on_virtual_time(async |world| {
        let error = world.start(fragile(Mishap::Nothing)).db().lose().await.unwrap_err();
        assert!(error.to_string().ends_with("it would not close"), "{error}");
    });
}
