//! What only tokio can show of pools and time.

use std::time::Duration;

use tokio::sync::oneshot;

use crate::places::on_virtual_time;
use crate::suite::{AGES, ms};
use crate::support::{Gate, kind};

rao::rao! {
    workflow Served {
        pool Conn;

        op block(gate: Gate) { gate.block() }

        actor Db { owns Conn^1; fn read(time: u64) { with _conn = hold Conn { sleep for ms(time); } } }

        actor Api {
            pub fn nap(time: u64) { Db!read(time).await }
            pub fn listen(done: oneshot::Sender<()>) { until drained { Db!read(AGES).await }; _ = done.send(()); }
            pub fn work(gate: Gate) -> (Option<u8>, Option<u8>) {
                (until drained { block(gate); 1 }, within Duration::ZERO { block(Gate::opened()); sleep for ms(1); 2 })
            }
        }
    }
}

#[test]
fn a_timeout_of_the_hosts_cancels_a_case_that_asks_for_it() {
    on_virtual_time(async |world| {
        let (served, (done, is_done)) = (world.start(Served::builder()), oneshot::channel());
        tokio::time::timeout(ms(10), served.api().listen(done).cancel_on_drop()).await.unwrap_err();
        assert_eq!(world.time(async || is_done.await).await, (Ok(()), 0));
    });
}

#[test]
fn a_plain_op_runs_to_its_end() {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_time().build().unwrap();
    for builder in [Served::builder(), Served::builder().run_on_tokio()] {
        let (served, gate) = (builder.tokio(runtime.handle().clone()).start().unwrap(), Gate::default());
        let case = served.api().work(gate.clone());
        gate.expect(1);
        case.cancel();
        gate.open();
        assert_eq!(case.wait().unwrap(), (Some(1), None));
    }
}

#[test]
fn a_runtime_that_shuts_down_ends_sleeps_and_waits() {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_time().build().unwrap();
    let served = Served::builder().tokio(runtime.handle().clone()).run_on_tokio().start().unwrap();
    let cases = [served.api().nap(AGES), served.api().nap(AGES)];
    crate::support::eventually(|| served.snapshot().pool("Db", "Conn").unwrap().waiting() == 1);
    drop(runtime);
    assert_eq!(cases.map(|case| kind(case.wait())), [Some(rao::ErrorKind::ShuttingDown); 2]);
    assert_eq!(served.stock().to_string(), "{Db.Conn^1}");
}
