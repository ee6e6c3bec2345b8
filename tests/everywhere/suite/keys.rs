//! Keyed actors.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rao::ErrorKind;

use super::{AGES, Meter, all, assert_all_back, ms};
use crate::places::{everywhere, on_virtual_time};
use crate::support::kind;

rao::rao! {
    workflow Bank {
        pool Turn, Slot;

        actor Audit { fn log() { } }

        actor Account[id: u64] {
            owns Turn^1;
            cents: i64;

            pub fn deposit(cents: i64) { with _turn = hold Turn { let now = self.cents; Audit!log()?; self.cents = now + cents; } }
            pub fn close() { retire; }

            pub fn get() -> (u64, i64) { (self.id, self.cents) }
            pub fn keep(time: u64) { with _turn = hold Turn { sleep for ms(time); } }
            pub fn deposit_late(cents: i64) { sleep for ms(10); self.credit(cents); }
            pub fn close_and_get() -> (u64, i64) { retire; (self.id, self.cents) }
            pub fn pass_on(to: u64, cents: i64) { self!add(-cents).await; Account[to]!add(cents).await }
            pub fn sum_down() -> i64 { if self.id == 0 { self.cents } else { Account[self.id - 1]!sum_down().await + self.cents } }
            pub fn last(hops: u64) -> u64 { if hops == 0 { self.id } else { Account[self.id + 1]!last(hops - 1).await } }
            fn add(cents: i64) { self.cents += cents; }
            op credit(&mut self, cents: i64) { self.cents += cents; }
        }

        actor Tenant[name: String] {
            owns Slot^2;

            pub fn serve(time: u64, meter: Meter) -> String { with _slot = hold Slot { let _busy = meter.add(1); sleep for ms(time); } self.name.clone() }
        }

        actor Teller {
            pub fn transfer(from: u64, to: u64, cents: i64) {
                with _a = hold Account[from].Turn, _b = hold Account[to].Turn { Account[from]!add(-cents)?; Account[to]!add(cents)?; }
            }

            pub fn three(a: u64, b: u64, c: u64) {
                with _a = hold Account[a].Turn, _b = hold Account[b].Turn, _c = hold Account[c].Turn { sleep for ms(1); }
            }

            pub fn twice(name: String, more: usize) { with _a = hold Tenant[name].Slot, _b = hold more Tenant[name].Slot { } }
            pub fn hurry(from: u64, to: u64) -> Option<()> { within ms(5) { self!transfer(from, to, 1).await } }
            pub fn pay_all(count: u64) { parallel 8 for id in 0..count { Account[id]!deposit(1) }; }
            pub fn in_order() -> i64 { detach Account[1]!add(5); detach Account[1]!close(); detach Account[1]!add(2); Account[1]!get().await.1 }
            pub fn serve(name: String) -> String { Tenant[name]!serve(0, Meter::default()).await + &name }
        }
    }
}

#[test]
fn each_key_has_its_own_state_and_a_shutdown_hands_them_back() {
    everywhere(async |world| {
        let bank = world.start(Bank::builder());
        all((0..30).map(|n| bank.account(n % 3).deposit(n as i64))).await;
        bank.teller().pay_all(4).await.unwrap();
        bank.account(0).pass_on(3, 6).await.unwrap();
        bank.account(1).pass_on(1, 6).await.unwrap();
        assert_eq!(bank.account(3).sum_down().await.unwrap(), 439);
        let states = bank.shutdown_async().await.unwrap().account;
        assert_eq!(
            Vec::from_iter(states.iter().map(|(&id, account)| (id, account.cents))),
            [(0, 130), (1, 146), (2, 156), (3, 7)]
        );
    });
}

#[test]
fn calls_to_one_key_start_in_order_and_a_tail_call_changes_key() {
    everywhere(async |world| {
        let bank = world.start(Bank::builder());
        assert_eq!(bank.teller().in_order().await.unwrap(), 2);
        let (_, _, read) = (bank.account(1).close(), bank.account(1).pass_on(2, 0), bank.account(1).get());
        assert_eq!(read.await.unwrap(), (1, 0));
        assert_eq!(bank.account(5).last(500).await.unwrap(), 505);
    });
}

#[test]
fn different_keys_run_in_parallel() {
    on_virtual_time(async |world| {
        let (bank, meter) = (world.start(Bank::builder()), Meter::default());
        let serve = |name: &str| bank.tenant(name.to_owned()).serve(10, meter.clone());
        let (names, took) = world.time(async || all(["a", "b", "a", "b", "a", "c"].map(serve)).await).await;
        assert_eq!((names.concat().as_str(), took, meter.peak()), ("ababac", 20, 5));
        assert_eq!(bank.teller().serve("d".into()).await.unwrap(), "dd");
    });
}

rao::rao! {
    workflow Tabs {
        actor Tab[id: u8] {
            cents: i64;
            coins: [i64; 1];

            op credit(&mut self) { self.cents += 1; }

            pub fn plainly() { retire; self.cents = 1; }
            pub fn after_a_wait() { retire; sleep for ms(1); self.credit(); }
            pub fn in_its_own_value() { self.cents = { retire; 1 }; }
            pub fn in_the_next_round() { for round in 0..2 { self.cents += 1; if round == 0 { retire; } } }
            pub fn after_a_cut() { within ms(1) { retire; sleep for ms(AGES); return; }; self.cents = 1; }
            pub fn by_a_macro() { macro_rules! credit { () => { self.cents += 1 } } retire; credit!(); }
            pub fn by_a_closure() { retire; (0..1).for_each(|_| self.cents += 1); }
            pub fn in_its_own_index() { self.coins[{ retire; 0 }] = 1; }

            pub fn in_a_form() { within ms(1) { if self.cents == 0 { retire; } else { self.cents -= 1; } }; }
            pub fn unless_empty() { if self.cents == 0 { retire; return; } self.cents -= 1; }
            pub fn in_one_arm() { match self.cents { 0 => retire, _ => self.cents -= 1 } }
            pub fn naming_its_key() -> u8 { retire; sleep for ms(1); assert!(self.id > 0); self.id }
            pub fn beside_an_item() { struct Other; impl Other { fn look(&self) {} } Other.look(); retire; }
        }
    }
}

#[test]
fn what_a_method_writes_after_it_retires_is_kept() {
    on_virtual_time(async |world| {
        let tabs = world.start(Tabs::builder());
        all([tabs.tab(1).plainly(), tabs.tab(2).after_a_wait(), tabs.tab(3).in_its_own_value()]).await;
        all([tabs.tab(4).in_the_next_round(), tabs.tab(5).after_a_cut()]).await;
        all([tabs.tab(6).by_a_macro(), tabs.tab(7).by_a_closure(), tabs.tab(8).in_its_own_index()]).await;
        all([tabs.tab(9).in_one_arm(), tabs.tab(10).beside_an_item()]).await;
        all([tabs.tab(12).unless_empty(), tabs.tab(13).in_a_form()]).await;
        assert_eq!(tabs.tab(11).naming_its_key().await.unwrap(), 11);
        let states = tabs.shutdown_async().await.unwrap().tab;
        assert_eq!(
            Vec::from_iter(states.values().map(|tab| (tab.id, tab.cents + tab.coins[0]))),
            Vec::from_iter((1..=8).map(|id| (id, 1)))
        );
    });
}

#[test]
fn retiring_resets_the_fields_and_forgets_the_key() {
    on_virtual_time(async |world| {
        let bank = world.start(Bank::builder());
        all([1, 2, 3].map(|id| bank.account(id).deposit(5))).await;
        assert_eq!(bank.account(1).close_and_get().await.unwrap(), (1, 0));
        // What a call that was under way writes afterwards is kept.
        all([bank.account(2).deposit_late(7), bank.account(2).close()]).await;
        all([bank.account(3).keep(10), bank.account(3).close()]).await;
        let states = bank.shutdown_async().await.unwrap().account;
        assert_eq!(Vec::from_iter(states.values().map(|account| (account.id, account.cents))), [(1, 0), (2, 7)]);
    });
}

#[test]
fn retiring_does_not_free_a_turn() {
    on_virtual_time(async |world| {
        let account = world.start(Bank::builder());
        let cases =
            async || all([account.account(1).keep(10), account.account(1).close(), account.account(1).keep(10)]).await;
        assert_eq!(world.time(cases).await.1, 20);
    });
}

#[test]
fn keys_in_one_with_cannot_deadlock() {
    everywhere(async |world| {
        let (bank, mut random) = (world.start(Bank::builder()), fastrand::Rng::with_seed(1));
        let mut call = |round| {
            let mut ids = [0, 1, 2, 3];
            random.shuffle(&mut ids);
            if round % 8 == 0 {
                bank.teller().three(ids[0], ids[1], ids[2])
            } else {
                bank.teller().transfer(ids[0], ids[1], round)
            }
        };
        all((0..80).map(&mut call)).await;
        assert_eq!(bank.account(3).sum_down().await.unwrap(), 0);
        assert_all_back(bank.snapshot());
    });
}

#[test]
fn a_key_named_twice_must_have_enough_for_both() {
    on_virtual_time(async |world| {
        let bank = world.start(Bank::builder());
        assert_eq!(kind(bank.teller().twice("a".into(), 1).await), None);
        assert_eq!(kind(bank.teller().twice("a".into(), 2).await), Some(ErrorKind::Exhausted));
        // It does not wait for an earlier key first.
        let _busy = bank.account(1).keep(50);
        world.pass(1).await;
        assert_eq!(
            world.time(async || kind(bank.teller().three(2, 1, 2).await)).await,
            (Some(ErrorKind::Exhausted), 0)
        );
    });
}

#[test]
fn a_cut_between_two_keys_frees_the_first() {
    on_virtual_time(async |world| {
        let bank = world.start(Bank::builder());
        let _busy = bank.account(2).keep(AGES);
        world.pass(1).await;
        assert_eq!(world.timed(|| bank.teller().hurry(2, 1)).await, (None, 5));
        assert_eq!(world.timed(|| bank.teller().hurry(1, 3)).await, (Some(()), 0));
    });
}

#[test]
fn one_busy_key_does_not_shut_out_the_rest() {
    on_virtual_time(async |world| {
        let bank = world.start(Bank::builder().max_waiting(2));
        let busy = [10; 3].map(|time| bank.account(1).keep(time));
        world.pass(1).await;
        let mut refusal = bank.account(1).deposit(5).await.unwrap_err();
        assert_eq!((refusal.kind(), refusal.take_arguments::<i64>()), (ErrorKind::Overloaded, Some(5)));
        all([bank.account(2).deposit(5), bank.account(2).keep(1)]).await;
        assert_eq!(bank.account(1).get().await.unwrap(), (1, 0));
        let snapshot = bank.snapshot();
        let turns = snapshot.pool("Account", "Turn").unwrap();
        assert_eq!((turns.size(), turns.out(), turns.waiting()), (1, 1, 2));
        all(busy).await;
        bank.shutdown_async().await.unwrap();
        assert!(bank.snapshot().pool("Account", "Turn").unwrap().waited() >= ms(30), "a shutdown keeps the figures");
    });
}

/// All have one hash, and each of some has a method that panics.
#[derive(Debug, PartialEq, Eq)]
struct Touchy(u8, Arc<()>);

const HASH: u8 = 10;
const ORD: u8 = 11;
const CLONE: u8 = 12;
const DEFAULT: u8 = 13;

thread_local!(static IS_DEFAULT_BROKEN: Cell<bool> = const { Cell::new(false) });

impl Hash for Touchy {
    fn hash<H: Hasher>(&self, _: &mut H) {
        assert!(self.0 != HASH, "boom");
        // The first state is made next, on the same thread.
        IS_DEFAULT_BROKEN.set(self.0 == DEFAULT);
    }
}

impl Ord for Touchy {
    fn cmp(&self, other: &Self) -> Ordering {
        assert!(self.0 != ORD && other.0 != ORD, "boom");
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Touchy {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Clone for Touchy {
    fn clone(&self) -> Self {
        assert!(self.0 != CLONE, "boom");
        Self(self.0, self.1.clone())
    }
}

struct Visits(u32);

impl Default for Visits {
    fn default() -> Self {
        assert!(!IS_DEFAULT_BROKEN.get(), "boom");
        Self(0)
    }
}

rao::rao! {
    workflow Hotel {
        pool Door;

        actor Room[key: Touchy] {
            owns Door^1;
            visits: Visits;

            pub fn visit() -> u32 { self.visits.0 += 1; self.visits.0 }
            pub fn vacate() { retire; }
        }

        actor Lock[key: Touchy] { owns Door^1; pub fn pass() -> u8 { with _door = hold Door { self.key.0 } } }

        actor Porter {
            pub fn open(a: Touchy, b: Touchy) -> u32 { with _a = hold Room[a].Door, _b = hold Room[b].Door { 0 } }
            pub fn send(key: Touchy) -> u32 { Room[key]!visit().await }
        }
    }
}

#[test]
fn a_key_or_a_default_that_panics_fails_one_case() {
    everywhere(async |world| {
        let hotel = world.start(Hotel::builder());
        let key = |number| Touchy(number, Arc::default());
        for bad in [HASH, CLONE, DEFAULT] {
            assert_eq!(kind(hotel.room(key(bad)).visit().await), Some(ErrorKind::Panicked));
            assert_eq!(kind(hotel.porter().send(key(bad)).await), Some(ErrorKind::Panicked));
        }
        for bad in [HASH, ORD, CLONE, DEFAULT] {
            assert_eq!(kind(hotel.porter().open(key(1), key(bad)).await), Some(ErrorKind::Panicked));
        }
        assert_eq!(all([1, 2, 1].map(|number| hotel.room(key(number)).visit())).await, [1, 1, 2]);
        assert_eq!(hotel.porter().open(key(2), key(1)).await.unwrap(), 0);
        assert_all_back(hotel.snapshot());
        assert_eq!(hotel.shutdown_async().await.unwrap().room.len(), 2);
    });
}

#[test]
fn an_idle_key_with_nothing_to_keep_is_forgotten() {
    on_virtual_time(async |world| {
        let (hotel, alive) = (world.start(Hotel::builder()), Arc::new(()));
        let key = |number| Touchy(number, alive.clone());
        assert_eq!(all([1, 2, 1].map(|number| hotel.lock(key(number)).pass())).await, [1, 2, 1]);
        hotel.room(key(1)).visit().await.unwrap();
        assert!(Arc::strong_count(&alive) > 1);
        hotel.room(key(1)).vacate().await.unwrap();
        world.pass(1).await;
        assert_eq!(Arc::strong_count(&alive), 1);
    });
}
