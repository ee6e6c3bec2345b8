//! The `tokio` feature: which runtime an op gets, and how cases and shutdown behave inside one.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use rao::ErrorKind;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{self, Handle, Runtime};
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

const MOMENT: Duration = Duration::from_millis(1);
const FOR_EVER: Duration = Duration::from_secs(1 << 30);

rao::rao! {
    workflow Net {
        resource Line;

        async op exchange(address: SocketAddr, byte: u8) -> io::Result<u8> {
            sleep(MOMENT).await;
            let mut stream = TcpStream::connect(address).await?;
            stream.write_u8(byte).await?;
            stream.read_u8().await
        }
        op current_runtime() -> runtime::Id { Handle::current().id() }
        async op await_signal(signal: oneshot::Receiver<()>) { signal.await.unwrap() }
        async op sleep_until_drained(started: oneshot::Sender<()>) -> &'static str {
            started.send(()).unwrap();
            tokio::select! {
                () = sleep(FOR_EVER) => "slept",
                () = rao::draining() => "drained",
            }
        }

        actor Client {
            owns Line^1;
            calls_ended: u32;

            pub fn echo(address: SocketAddr, byte: u8) -> io::Result<u8> { exchange(address, byte) }
            pub fn runtime() -> runtime::Id { current_runtime() }
            pub fn doze(started: oneshot::Sender<()>) -> &'static str { sleep_until_drained(started) }

            pub fn call(signal: oneshot::Receiver<()>) {
                with line = hold Line { await_signal(signal) }
                self.calls_ended += 1;
            }
        }
    }
}

fn builder() -> rao::Builder<Net> {
    Net::builder(NetParts { client: Client { calls_ended: 0 } }).workers(2)
}

fn each_flavor(test: impl Fn(&Runtime)) {
    test(&runtime::Builder::new_current_thread().enable_all().build().unwrap());
    test(&runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap());
}

fn runtime_without_timers_or_sockets() -> Runtime {
    runtime::Builder::new_current_thread().build().unwrap()
}

/// Has `call` start 20 exchanges with an echo server on `runtime`, and checks their answers.
fn assert_echoes(runtime: &Runtime, call: impl Fn(SocketAddr, u8) -> rao::Case<io::Result<u8>>) {
    let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    runtime.spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            let byte = stream.read_u8().await.unwrap();
            stream.write_u8(byte).await.unwrap();
        }
    });
    let cases: Vec<_> = (0..20).map(|byte| (byte, call(address, byte))).collect();
    for (byte, case) in cases {
        assert_eq!(runtime.block_on(case).unwrap().unwrap(), byte);
    }
}

fn within<T>(runtime: &Runtime, action: impl FnOnce() -> T) -> T {
    let _entered = runtime.enter();
    action()
}

#[test]
fn ops_use_the_runtime_that_the_workflow_started_in() {
    each_flavor(|runtime| {
        let net = within(runtime, || builder().start().unwrap());
        assert_echoes(runtime, |address, byte| net.client().echo(address, byte));
        let from_another = runtime_without_timers_or_sockets().block_on(async { net.client().runtime().await });
        assert_eq!(from_another.unwrap(), runtime.handle().id());
    });
}

#[test]
fn a_workflow_started_outside_a_runtime_uses_that_of_each_call() {
    let net = builder().start().unwrap();
    each_flavor(|runtime| {
        assert_echoes(runtime, |address, byte| within(runtime, || net.client().echo(address, byte)));
        assert_eq!(within(runtime, || net.client().runtime()).wait().unwrap(), runtime.handle().id());
    });
}

#[test]
fn a_runtime_given_to_the_builder_comes_first() {
    let other = runtime_without_timers_or_sockets();
    each_flavor(|runtime| {
        let net = within(&other, || builder().tokio(runtime.handle().clone()).start().unwrap());
        assert_echoes(runtime, |address, byte| within(&other, || net.client().echo(address, byte)));
        assert_eq!(net.client().runtime().wait().unwrap(), runtime.handle().id());
    });
}

#[test]
fn with_no_runtime_at_all_the_case_fails_and_says_so() {
    let error = builder().start().unwrap().client().runtime().wait().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Panicked);
    assert!(error.to_string().contains("must be called from the context of a Tokio"), "{error}");
}

#[test]
fn timing_out_on_a_case_stops_nothing() {
    each_flavor(|runtime| {
        runtime.block_on(async {
            let net = builder().start().unwrap();
            let [(running, first), (queued, second), (last, third)] = [(); 3].map(|()| oneshot::channel());
            assert!(timeout(MOMENT, net.client().call(first)).await.is_err());
            assert!(timeout(MOMENT, net.client().call(second)).await.is_err());
            assert_eq!((net.snapshot().running(), net.snapshot().waiting()), (1, 1));

            [running, queued, last].into_iter().for_each(|signal| signal.send(()).unwrap());
            net.client().call(third).await.unwrap();
            assert_eq!(net.shutdown_async().await.unwrap().client.calls_ended, 3);
            assert_eq!(net.stock().to_string(), "{Client.Line^1}");
        });
    });
}

#[test]
fn draining_wins_a_select_on_cancel_on_shutdown_and_on_drop() {
    async fn doze(net: &Net) -> rao::Case<&'static str> {
        let (started, has_started) = oneshot::channel();
        let case = net.client().doze(started);
        has_started.await.unwrap();
        case
    }

    each_flavor(|runtime| {
        runtime.block_on(async {
            let net = builder().start().unwrap();
            let (cancelled, shut_down) = (doze(&net).await, doze(&net).await);
            cancelled.cancel();
            assert_eq!(cancelled.await.unwrap(), "drained");
            assert_eq!(net.snapshot().running(), 1);
            net.shutdown_async().await.unwrap();
            assert_eq!(shut_down.await.unwrap(), "drained");

            let net = builder().start().unwrap();
            let abandoned = doze(&net).await;
            drop(net);
            assert_eq!(abandoned.await.unwrap(), "drained");
        });
    });
}

#[test]
fn shutdown_async_leaves_the_runtime_free_to_finish_the_running_cases() {
    each_flavor(|runtime| {
        runtime.block_on(async {
            let net = builder().start().unwrap();
            let [(signal, first), (_unsent, second)] = [(); 2].map(|()| oneshot::channel());
            let (running, queued) = (net.client().call(first), net.client().call(second));

            let mut shutdown = tokio::spawn(net.shutdown_async());
            assert_eq!(queued.await.unwrap_err().kind(), ErrorKind::ShuttingDown);
            assert!(timeout(MOMENT, &mut shutdown).await.is_err());
            signal.send(()).unwrap();
            assert_eq!(shutdown.await.unwrap().unwrap().client.calls_ended, 1);
            running.await.unwrap();
            assert!(net.shutdown_async().await.is_none());
        });
    });
}
