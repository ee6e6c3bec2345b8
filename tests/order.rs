//! Calls from one thread to one actor start in the order made.

mod support;

use rao::ErrorKind;
use rao::sim::{self, Limits};
use support::{Gate, block_on, hush, kind, value};

const CALLS: u32 = 5_000;

rao::rao! {
    workflow Post {
        resource Stamp;

        op nothing() { std::hint::black_box(()) }
        async op pass(gate: Gate) { gate.pass().await }

        actor Mailbox {
            owns Stamp^1;
            letters: Vec<u32>;

            pub fn quick(letter: u32) { self.letters.push(letter); }
            pub fn with_op(letter: u32) { self.letters.push(letter); nothing(); }
            pub fn waiting(letter: u32) { self.letters.push(letter); pass(Gate::opened()); }
            pub fn failing(letter: u32) { self.letters.push(letter); panic!("boom"); }
            pub fn stamped(letter: u32, gate: Gate) { with stamp = hold Stamp { self.letters.push(letter); pass(gate); } }
        }

        actor Sender {
            pub fn detached(count: u32) {
                for letter in 0..count / 2 {
                    detach Mailbox!with_op(2 * letter);
                    detach Mailbox!quick(2 * letter + 1);
                }
            }

            pub fn detached_then_awaited(count: u32) {
                for letter in 0..count / 2 {
                    detach Mailbox!waiting(2 * letter);
                    Mailbox!quick(2 * letter + 1).await;
                }
            }

            pub fn awaited_backwards(count: u32) {
                for letter in 0..count / 2 {
                    let first = Mailbox!with_op(2 * letter);
                    let second = Mailbox!quick(2 * letter + 1);
                    second.await;
                    first.await;
                }
            }

            pub fn in_parallel(count: u32) {
                parallel 8 for letter in 0..count { Mailbox!waiting(letter) };
            }

            pub fn failing(gate: Gate) {
                detach Mailbox!failing(0);
                detach Mailbox!quick(1);
                Mailbox!quick(2).await;
                pass(gate);
            }
        }
    }
}

type Sending = fn(&Post, u32) -> rao::Case<()>;

const FROM_A_METHOD: [Sending; 4] = [
    |post, count| post.sender().detached(count),
    |post, count| post.sender().detached_then_awaited(count),
    |post, count| post.sender().awaited_backwards(count),
    |post, count| post.sender().in_parallel(count),
];

fn builder() -> rao::Builder<Post> {
    hush();
    Post::builder(PostParts { mailbox: Mailbox { letters: Vec::new() } }).workers(4)
}

fn letters(post: Post) -> Vec<u32> {
    post.shutdown().unwrap().mailbox.letters
}

fn send(post: &Post, letter: u32) -> rao::Case<()> {
    match letter % 7 {
        0 => post.mailbox().with_op(letter),
        3 => post.mailbox().waiting(letter),
        _ => post.mailbox().quick(letter),
    }
}

#[test]
fn from_the_host_however_it_treats_each_case() {
    let post = builder().start().unwrap();
    for letter in 0..CALLS {
        let case = send(&post, letter);
        match letter % 23 {
            5 => case.wait().unwrap(),
            11 => block_on(case).unwrap(),
            17 => case.cancel(),
            _ => {}
        }
    }
    assert_eq!(letters(post), Vec::from_iter(0..CALLS));
}

#[test]
fn from_each_of_many_host_threads() {
    const THREADS: u32 = 20;
    let post = builder().start().unwrap();
    std::thread::scope(|scope| {
        for (thread, post) in (0..THREADS).zip(std::iter::repeat(&post)) {
            scope.spawn(move || (0..500).for_each(|letter| drop(send(post, letter * THREADS + thread))));
        }
    });
    let letters = letters(post);
    assert_eq!(letters.len(), 500 * THREADS as usize);
    for thread in 0..THREADS {
        assert!(letters.iter().filter(|&letter| letter % THREADS == thread).is_sorted());
    }
}

#[test]
fn from_a_method() {
    for sending in FROM_A_METHOD {
        let post = builder().start().unwrap();
        value(sending(&post, CALLS));
        assert_eq!(letters(post), Vec::from_iter(0..CALLS));
    }
}

#[test]
fn under_every_schedule_of_the_simulator() {
    let from_the_host: Sending =
        |post, count| Vec::from_iter((0..count).map(|letter| send(post, letter))).pop().unwrap();
    for sending in FROM_A_METHOD.into_iter().chain([from_the_host]) {
        let coverage = sim::explore(Limits::new(), |sim| {
            let post = builder().simulate(sim).start().unwrap();
            sending(&post, 4).wait().unwrap();
            assert_eq!(letters(post), [0, 1, 2, 3]);
        });
        assert!(coverage.is_complete(), "{coverage}");
    }
}

#[test]
fn a_call_that_fails_holds_up_no_later_one() {
    let post = builder().start().unwrap();
    let (first, second) = (post.mailbox().failing(0), post.mailbox().quick(1));
    value(second);
    assert_eq!(kind(first.wait()), Some(ErrorKind::Panicked));
    assert_eq!(kind(post.sender().failing(Gate::default()).wait()), Some(ErrorKind::Panicked));
    assert_eq!(letters(post)[..3], [0, 1, 0]);
}

#[test]
fn a_call_that_waits_for_admission_is_overtaken() {
    let (post, gate) = (builder().start().unwrap(), Gate::default());
    let stamped = [0, 1].map(|letter| post.mailbox().stamped(letter, gate.clone()));
    value(post.mailbox().quick(2));
    gate.open();
    stamped.into_iter().for_each(value);
    assert_eq!(letters(post), [0, 2, 1]);
}
