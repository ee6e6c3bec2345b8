//! Actors whose copies the host counts.

use rao::ErrorKind;

use super::{all, ms};
use crate::places::everywhere;
use crate::support::kind;

rao::rao! {
    workflow Farm {
        pool Tool;

        actor Worker[..] {
            owns Tool^1;
            jobs: u32;

            pub fn work() { let before = self.jobs; self.jobs = before + 1; with _tool = hold Tool { sleep for ms(0); } self.jobs += 10; }
        }

        actor Hand[..] { pub fn double(n: u32) -> u32 { Clerk!file().await; n * 2 } }
        actor Clerk { files: u32; fn file() { self.files += 1; } }
        actor Boss { pub fn run() -> Vec<u32> { parallel 4 for n in 0..4 { Hand!double(n) } } }
    }
}

fn farm(workers: usize, hand: usize) -> rao::Builder<Farm> {
    Farm::builder(FarmParts {
        worker: (0..workers).map(|_| Worker { jobs: 0 }).collect(),
        hand,
        clerk: Clerk { files: 0 },
    })
}

#[test]
fn the_host_says_how_many_copies_there_are() {
    everywhere(async |world| {
        for copies in [1, 3, 70] {
            let farm = world.start(farm(copies, copies));
            all((0..20).map(|_| farm.worker().work())).await;
            assert_eq!(farm.boss().run().await.unwrap(), [0, 2, 4, 6]);
            let remains = farm.shutdown_async().await.unwrap();
            assert_eq!((remains.worker.len(), remains.clerk.files), (copies, 4));
            assert_eq!(remains.worker.iter().map(|worker| worker.jobs).sum::<u32>(), 220);
            assert!(remains.worker.iter().all(|worker| worker.jobs % 11 == 0), "a call stays with its copy");
        }
    });
}

#[test]
fn no_copies_or_too_many_are_refused() {
    for (workers, hands) in [(0, 1), (1, 0), (1, usize::MAX)] {
        assert_eq!(kind(farm(workers, hands).start()), Some(ErrorKind::Setup));
    }
}
