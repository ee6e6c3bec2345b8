//! Wakers, destructors, clones and choosers that panic or call back in. A debug build of the runtime
//! also checks that it holds no lock when it calls them.

mod support;

use std::cell::RefCell;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::task::{Context, Poll, Wake, Waker};

use rao::ErrorKind;
use support::{FOREVER, Gate, eventually, hush, kind, value};

/// Does something when it is woken, cloned or dropped, as its wrapper says.
type Deed = Arc<dyn Fn() + Send + Sync>;

struct OnWake(Deed);
struct OnClone(Deed);
struct OnDrop(Deed);

impl Wake for OnWake {
    fn wake(self: Arc<Self>) {
        self.0();
    }
}

impl Clone for OnClone {
    fn clone(&self) -> Self {
        self.0();
        Self(self.0.clone())
    }
}

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

impl Wake for OnDrop {
    fn wake(self: Arc<Self>) {}
}

/// Keeps the waker of whoever last used it, as a socket does.
struct Socket(Option<Waker>, #[expect(dead_code)] OnDrop);

rao::rao! {
    workflow Inn {
        resource Room<Bounded>, Licence<Bounded> = OnClone, Phone = Socket;

        async op pass(gate: Gate) { gate.pass().await }
        async op ring(phone: &mut Phone) {
            std::future::poll_fn(|task| { phone.0 = Some(task.waker().clone()); Poll::Ready(()) }).await
        }

        actor Host {
            owns Room^2, Licence^inf, Phone^1;
            guests: u32;

            pub fn greet() -> u32 { self.guests += 1; self.guests }
            pub fn stay(gate: Gate) { with rooms = hold 2 Room { pass(gate) } }
            pub fn book(gate: Gate, note: OnDrop) -> (Room, OnDrop) { pass(gate); (hold Room, note) }
            pub fn inspect() { with room = hold Room { let _licence = hold Licence; } }
            pub fn decide() { with room = hold Room { choose { } or { } } }
            pub fn call(gate: Gate) { with phone = hold Phone { ring(&mut phone); pass(gate); } }
            pub fn throw() { std::panic::panic_any(OnDrop(boom())); }
        }
    }
}

fn nothing() -> Deed {
    Arc::new(|| {})
}

fn boom() -> Deed {
    Arc::new(|| panic!("boom"))
}

/// With one worker, so that no test passes if that is lost.
fn builder(on_clone: Deed, on_close: Deed) -> rao::Builder<Inn> {
    hush();
    let (host_licence, host_phone) = (OnClone(on_clone), Socket(None, OnDrop(on_close)));
    Inn::builder(InnParts { host_licence, host_phone, host: Host { guests: 0 } }).workers(1)
}

fn inn() -> Inn {
    builder(nothing(), nothing()).start().unwrap()
}

/// A deed that takes the books' locks and makes a call, in whichever inn is put in the cell.
fn calling_back() -> (Deed, Arc<OnceLock<Inn>>) {
    let cell = Arc::<OnceLock<Inn>>::default();
    let weak = Arc::downgrade(&cell);
    let deed = move || {
        if let Some(inn) = weak.upgrade().and_then(|cell| cell.get().cloned()) {
            inn.snapshot();
            inn.host().greet().cancel();
        }
    };
    (Arc::new(deed), cell)
}

fn poll_pending<F: Future + Unpin>(future: &mut F, waker: impl Wake + Send + Sync + 'static) {
    assert!(Pin::new(future).poll(&mut Context::from_waker(&Arc::new(waker).into())).is_pending());
}

/// Checks that the inn still works and has all its rooms, and gives how many it has greeted.
#[track_caller]
fn close(inn: &Inn) -> u32 {
    value(inn.host().stay(Gate::opened()));
    let guests = inn.shutdown().unwrap().host.guests;
    assert_eq!(inn.stock().get("Host", "Room").unwrap().in_store().count(), Some(2));
    guests
}

/// Has a waker do `deed` as it is woken by an answer, by a refusal and by a drop of the runtime's.
fn wake_in_every_way(inn: &Inn, deed: &Deed) {
    let gate = Gate::default();
    let [mut answered, mut cancelled, mut dropped] = [(); 3].map(|()| inn.host().stay(gate.clone()));
    poll_pending(&mut answered, OnWake(deed.clone()));
    poll_pending(&mut cancelled, OnWake(deed.clone()));
    cancelled.cancel();
    poll_pending(&mut dropped, OnDrop(deed.clone()));
    poll_pending(&mut dropped, OnDrop(deed.clone()));
    drop(dropped);
    gate.open();
    eventually(|| inn.snapshot().finished() >= 2 && gate.arrivals() == 2);
    value(answered);
    assert_eq!(kind(cancelled.wait()), Some(ErrorKind::Cancelled));
}

#[test]
fn a_waker_may_panic() {
    let inn = inn();
    wake_in_every_way(&inn, &boom());
    assert_eq!(close(&inn), 0);
}

#[test]
fn a_waker_may_call_back_in() {
    let (deed, cell) = calling_back();
    let inn = cell.get_or_init(inn);
    wake_in_every_way(inn, &deed);
    assert_eq!(close(inn), 4);
}

#[test]
fn a_waker_of_a_shutdown_may_panic_and_another_is_still_woken() {
    let (inn, gate, (woken, is_woken)) = (inn(), Gate::default(), mpsc::channel());
    inn.host().stay(gate.clone());
    let [mut first, mut second] = [(); 2].map(|()| Box::pin(inn.shutdown_async()));
    poll_pending(&mut first, OnWake(boom()));
    poll_pending(&mut second, OnWake(Arc::new(move || woken.send(()).unwrap())));
    gate.open();
    is_woken.recv_timeout(FOREVER).unwrap();
    assert!(support::block_on(second).is_some());
}

#[test]
fn a_waker_may_drop_the_last_handle() {
    let (gate, (closed, is_closed)) = (Gate::default(), mpsc::channel());
    let inn = builder(nothing(), Arc::new(move || closed.send(()).unwrap())).start().unwrap();
    let mut case = inn.host().stay(gate.clone());
    let last = Mutex::new(Some(inn));
    poll_pending(&mut case, OnWake(Arc::new(move || drop(last.lock().unwrap().take()))));
    gate.open();
    is_closed.recv_timeout(FOREVER).unwrap();
    value(case);
}

#[test]
fn a_waker_that_is_left_in_a_payload_keeps_nothing_alive() {
    let (gate, (closed, is_closed)) = (Gate::default(), mpsc::channel());
    let inn = builder(nothing(), Arc::new(move || closed.send(()).unwrap())).start().unwrap();
    inn.host().call(gate.clone());
    drop(inn);
    gate.open();
    is_closed.recv_timeout(FOREVER).unwrap();
}

/// Has a destructor do `deed` in a result that is given up before it is there, in one that is given up
/// after, and in the arguments of a refused call.
fn drop_in_every_way(inn: &Inn, deed: &Deed) {
    let gate = Gate::default();
    let [early, late, refused] = [(); 3].map(|()| inn.host().book(gate.clone(), OnDrop(deed.clone())));
    refused.cancel();
    drop((early, refused));
    gate.open();
    eventually(|| gate.arrivals() == 2 && inn.snapshot().running() == 0);
    drop(late);
}

#[test]
fn a_destructor_of_what_nobody_claims_may_panic() {
    let inn = inn();
    drop_in_every_way(&inn, &boom());
    assert_eq!(close(&inn), 0);
}

#[test]
fn a_destructor_of_what_nobody_claims_may_call_back_in() {
    let (deed, cell) = calling_back();
    let inn = cell.get_or_init(inn);
    drop_in_every_way(inn, &deed);
    assert_eq!(close(inn), 3);
}

#[test]
fn a_task_that_runs_inside_a_destructor_keeps_to_its_own_resources() {
    let (inn, other) = (inn(), inn());
    for _ in 0..20 {
        let other = other.clone();
        let note = OnDrop(Arc::new(move || other.host().inspect().wait().unwrap()));
        let case = inn.host().book(Gate::opened(), note);
        eventually(|| inn.snapshot().running() == 0);
        drop(case);
    }
    assert_eq!((close(&inn), close(&other)), (0, 0));
    assert_eq!(other.snapshot().finished(), 21);
}

#[test]
fn a_destructor_may_panic_as_the_last_case_tears_down() {
    let (gate, (closed, is_closed)) = (Gate::default(), mpsc::channel());
    let on_close = move || {
        closed.send(()).unwrap();
        panic!("boom");
    };
    let case = builder(nothing(), Arc::new(on_close)).start().unwrap().host().stay(gate.clone());
    gate.open();
    value(case);
    is_closed.recv_timeout(FOREVER).unwrap();
}

#[test]
fn what_a_panic_carries_may_panic() {
    let inn = inn();
    assert_eq!(kind(inn.host().throw().wait_timeout(FOREVER).unwrap()), Some(ErrorKind::Panicked));
    assert_eq!(close(&inn), 0);
}

#[test]
fn a_destructor_of_a_thread_local_may_wait() {
    thread_local!(static FAREWELL: RefCell<Option<OnDrop>> = const { RefCell::new(None) });
    let inn = inn();
    for _ in 0..20 {
        let (early, late) = (inn.clone(), inn.clone());
        let visit = move || {
            FAREWELL.set(Some(OnDrop(Arc::new(move || _ = late.host().greet().wait().unwrap()))));
            early.host().greet().wait().unwrap();
        };
        std::thread::spawn(visit).join().unwrap();
    }
    assert_eq!(close(&inn), 40);
}

#[test]
fn a_clone_that_panics_fails_only_its_own_case() {
    let is_first = AtomicBool::new(true);
    let inn = builder(Arc::new(move || assert!(!is_first.swap(false, Ordering::SeqCst), "boom")), nothing());
    let inn = inn.start().unwrap();
    assert_eq!(kind(inn.host().inspect().wait()), Some(ErrorKind::Panicked));
    value(inn.host().inspect());
    assert_eq!(close(&inn), 0);
}

#[test]
fn a_clone_may_call_back_in() {
    let (deed, cell) = calling_back();
    let inn = cell.get_or_init(|| builder(deed, nothing()).start().unwrap());
    value(inn.host().inspect());
    assert_eq!(close(inn), 1);
}

#[test]
fn a_chooser_may_call_back_in_and_its_destructor_may_panic() {
    let ((deed, cell), farewell) = (calling_back(), OnDrop(boom()));
    let chooser = move |_: &rao::Choice| {
        let _kept = &farewell;
        deed();
        0
    };
    let inn = cell.get_or_init(|| builder(nothing(), nothing()).chooser(chooser).start().unwrap());
    value(inn.host().decide());
    assert_eq!(close(inn), 1);
}
