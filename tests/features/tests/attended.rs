//! On a runtime with several threads, a host that has been punctual stands in for its case's keeper.

#[path = "../../support/mod.rs"]
mod support;

use std::future::{pending, poll_fn};
use std::pin::Pin;
use std::task::Poll;

use rao::ErrorKind;
use support::FOREVER;
use tokio::runtime::{self, Runtime};
use tokio::sync::oneshot;
use tokio::task::{self, yield_now};
use tokio::time::timeout;

enum Errand {
    Pause,
    /// Waits for the first, and then sends the second.
    Relay(oneshot::Receiver<()>, oneshot::Sender<()>),
    Hang,
}

rao::rao! {
    workflow Post {
        pool Van;

        async op run(errand: Errand) -> Option<task::Id> {
            match errand {
                Errand::Pause => yield_now().await,
                Errand::Relay(go, done) => { go.await.unwrap(); done.send(()).unwrap() }
                Errand::Hang => pending().await,
            }
            task::try_id()
        }

        actor Office {
            owns Van^2;
            pub fn send(errand: Errand) -> Option<task::Id> { with _van = hold Van { run(errand) } }
        }
    }
}

fn runtime(workers: usize) -> Runtime {
    runtime::Builder::new_multi_thread().worker_threads(workers).enable_all().build().unwrap()
}

/// Calls until a case that waits goes on in its host's own task.
async fn earn_trust(post: &Post) {
    while post.office().send(Errand::Pause).await.unwrap() != Some(task::id()) {}
}

fn trusted<T: Send + 'static, F: Future<Output = T> + Send>(
    runtime: &Runtime,
    test: impl FnOnce(Post) -> F + Send + 'static,
) -> T {
    let host = runtime.spawn(async move {
        let post = Post::builder().run_on_tokio().start().unwrap();
        timeout(FOREVER, async {
            earn_trust(&post).await;
            test(post).await
        })
        .await
        .expect("it hung")
    });
    runtime.block_on(host).unwrap()
}

async fn poll_once<T>(case: &mut rao::Case<T>) {
    assert!(poll_fn(|task| Poll::Ready(Pin::new(&mut *case).poll(task))).await.is_pending());
}

#[test]
fn a_case_goes_on_whatever_a_trusted_host_does_with_it() {
    trusted(&runtime(2), async |post| {
        for (is_polled, is_dropped) in [(false, false), (false, true), (true, false), (true, true)] {
            let ((go, may_go), (done, is_done)) = (oneshot::channel(), oneshot::channel());
            let mut case = post.office().send(Errand::Relay(may_go, done));
            if is_polled {
                poll_once(&mut case).await;
            }
            let case = Some(case).filter(|_| !is_dropped);
            go.send(()).unwrap();
            is_done.await.unwrap();
            if let Some(case) = case {
                assert_ne!(case.await.unwrap(), Some(task::id()));
            }
            earn_trust(&post).await;
        }
    });
}

#[test]
fn a_case_may_move_to_another_task_while_it_waits() {
    trusted(&runtime(2), async |post| {
        let ((go, may_go), (done, is_done)) = (oneshot::channel(), oneshot::channel());
        let mut case = post.office().send(Errand::Relay(may_go, done));
        poll_once(&mut case).await;
        let heir = tokio::spawn(case);
        go.send(()).unwrap();
        assert!(heir.await.unwrap().is_ok() && is_done.await.is_ok());
    });
}

#[test]
fn many_hosts_take_turns_at_a_pool() {
    trusted(&runtime(2), async |post| {
        let host = async |post: Post| {
            for _ in 0..500 {
                post.office().send(Errand::Pause).await.unwrap();
            }
        };
        task::JoinSet::from_iter((0..32).map(|_| host(post.clone()))).join_all().await;
        post.shutdown_async().await.unwrap();
        assert_eq!(post.snapshot().pool("Office", "Van").unwrap().out(), 0);
    });
}

#[test]
fn a_case_without_a_keeper_gets_an_outcome_when_its_runtime_shuts_down() {
    let runtime = runtime(1);
    let (post, case) = trusted(&runtime, async |post| {
        let mut case = post.office().send(Errand::Hang);
        poll_once(&mut case).await;
        (post, case)
    });
    drop(runtime);
    assert_eq!(case.wait().unwrap_err().kind(), ErrorKind::ShuttingDown);
    assert_eq!(post.office().send(Errand::Pause).wait().unwrap_err().kind(), ErrorKind::ShuttingDown);
    assert!(post.shutdown().is_some());
}

#[test]
fn a_shutdown_leaves_no_task_behind() {
    let runtime = runtime(1);
    trusted(&runtime, async |post| post.shutdown_async().await.map(drop).unwrap());
    let emptied = async {
        while runtime.metrics().num_alive_tasks() > 0 {
            yield_now().await;
        }
    };
    runtime.block_on(async { timeout(FOREVER, emptied).await }).unwrap();
}
