//! rao's side, with its default settings.

use std::time::Duration;

use figures::{Failure, peak_resident_bytes};
use rao::cases::State;
use tokio::runtime::Runtime;

use crate::clients;

rao::rao! {
    workflow Bench {
        shared pool Slot;

        op next(number: u64) -> u64 { number + 1 }
        op serve(_slot: &Slot, number: u64) -> u64 { number + 3 }

        actor Desk {
            owns Slot^5;

            #[durable]
            pub fn three(number: u64) -> u64 {
                let one = stage "one" { next(number) };
                let two = stage "two" { next(one) };
                stage "three" { next(two) }
            }

            #[durable]
            pub fn nap(number: u64) -> u64 {
                let one = stage "one" { next(number) };
                sleep "a day" for Duration::from_hours(24);
                one
            }

            pub fn visit(number: u64) -> u64 { with slot = hold Slot { serve(&slot, number) } }
        }
    }
}

fn rate(url: &str, clients: u64, call: fn(&Bench, &str, u64) -> rao::Case<u64>) -> Result<f64, Failure> {
    let bench = Bench::builder().engine(url).start()?;
    let handle = bench.clone();
    let rate = clients::rate(&Runtime::new()?, clients, move |id, number| {
        let case = call(&handle, &id, number);
        async { case.await.unwrap() }
    });
    bench.shutdown();
    Ok(rate)
}

pub fn cases(url: &str, clients: u64) -> Result<f64, Failure> {
    rate(url, clients, |bench, id, number| bench.desk().three(id, number))
}

pub fn holds(url: &str, clients: u64) -> Result<f64, Failure> {
    rate(url, clients, |bench, _, number| bench.desk().visit(number))
}

/// The peak, in bytes, of a node that starts and runs new cases.
pub fn memory(url: &str, clients: u64) -> Result<f64, Failure> {
    cases(url, clients)?;
    Ok(peak_resident_bytes()? as f64)
}

/// Leaves `count` cases asleep.
pub fn fill(url: &str, count: u64) -> Result<f64, Failure> {
    let bench = Bench::builder().engine(url).start()?;
    let cases = Vec::from_iter((0..count).map(|number| bench.desk().nap(number.to_string(), number)));
    cases.iter().try_for_each(|case| case.recorded().wait())?;
    while !bench.cases().list(State::Running, None, 1).wait()?.is_empty() {
        std::thread::sleep(Duration::from_millis(10));
    }
    let asleep = bench.cases().list(State::Waiting, None, usize::MAX).wait()?.len();
    assert_eq!(asleep as u64, count);
    bench.shutdown();
    Ok(asleep as f64)
}

/// The milliseconds of CPU that a node with nothing to do takes in a second.
pub fn idle(url: &str, seconds: u64) -> Result<f64, Failure> {
    let bench = Bench::builder().engine(url).start()?;
    std::thread::sleep(Duration::from_millis(500));
    let before = cpu_nanoseconds()?;
    std::thread::sleep(Duration::from_secs(seconds));
    let spent = cpu_nanoseconds()? - before;
    bench.shutdown();
    Ok(spent / 1e6 / seconds as f64)
}

/// Of all this process's threads. Linux only.
fn cpu_nanoseconds() -> Result<f64, Failure> {
    let mut sum = 0.0;
    for thread in std::fs::read_dir("/proc/self/task")? {
        let times = std::fs::read_to_string(thread?.path().join("schedstat"))?;
        sum += times.split(' ').next().unwrap_or_default().parse::<f64>()?;
    }
    Ok(sum)
}
