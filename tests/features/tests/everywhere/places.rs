//! Where the suite runs with rao's features.

use tokio::runtime::{Builder, Handle};

use crate::suite::World;
use crate::support::FOREVER;

pub struct Place<'a>(&'a Handle);

impl Place<'_> {
    pub fn configure<W>(&self, builder: rao::Builder<W>) -> rao::Builder<W> {
        builder.tokio(self.0.clone()).run_on_tokio()
    }
}

fn run(runtime: &mut Builder, patience: std::time::Duration, test: impl AsyncFn(&World)) {
    let runtime = runtime.enable_time().build().unwrap();
    runtime.block_on(async {
        let world = World::new(Place(runtime.handle()));
        tokio::time::timeout(patience, test(&world)).await.expect("it hangs");
    });
}

/// Runs a test that reads the clock.
pub fn on_virtual_time(test: impl AsyncFn(&World)) {
    run(Builder::new_current_thread().start_paused(true), 1_000 * FOREVER, test);
}

/// Runs a test that holds however slow the machine is.
pub fn everywhere(test: impl AsyncFn(&World)) {
    on_virtual_time(&test);
    run(Builder::new_multi_thread().worker_threads(2), FOREVER, test);
}
