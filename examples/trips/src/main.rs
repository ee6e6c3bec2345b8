//! Books trips, as durable cases: `cargo run -p trips [URL [TRIPS]]`.

mod workflow;

use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;

use rao::ErrorKind;
use workflow::{Approved, Trips};

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let url = args.next().unwrap_or_else(|| "sqlite:trips.db".to_owned());
    let count: u32 = args.next().map_or(Ok(20), |count| count.parse()).map_err(|_| "usage: trips [URL [TRIPS]]")?;
    // A short lease, so that the cases of a process that was killed are soon taken over.
    let trips = Trips::builder().engine(url).lease(Duration::from_secs(2)).start()?;

    let mut cases = Vec::new();
    for trip in 1..=count {
        let id = format!("trip-{trip}");
        let is_new = trips.cases().get(&id).wait().is_err();
        // If the id is on record, from an earlier run or another process, this joins that case.
        let case = trips.agency().book(&id, trip);
        case.recorded().wait()?;
        cases.push(case);
        // Nobody approves every fourth trip. `NotFound` says that the case has finished.
        if trip % 4 != 0
            && let Err(error) = trips.signal(&id, Approved(true)).wait()
            && error.kind() != ErrorKind::NotFound
        {
            return Err(error.into());
        }
        if is_new {
            // The next customer is a while coming.
            std::thread::sleep(Duration::from_millis(700));
        }
    }

    let rooms = cases.into_iter().map(|case| case.wait()).collect::<Result<Vec<Option<u32>>, _>>()?;
    let booked = rooms.iter().flatten().count();
    println!("{booked} booked, {} cancelled", rooms.len() - booked);
    trips.shutdown();
    Ok(())
}
