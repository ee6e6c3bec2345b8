//! Where the suite runs without rao's features.

use rao::sim::Simulation;

use crate::suite::World;
use crate::support::block_on;

pub enum Place<'a> {
    Workers,
    Simulator(&'a Simulation),
}

impl Place<'_> {
    pub fn configure<W>(&self, builder: rao::Builder<W>) -> rao::Builder<W> {
        match self {
            Self::Workers => builder.workers(2),
            Self::Simulator(simulation) => builder.simulate(simulation),
        }
    }
}

/// Runs a test that reads the clock.
pub fn on_virtual_time(test: impl AsyncFn(&World)) {
    for seed in 0..8 {
        rao::sim::run(seed, |simulation| block_on(test(&World::new(Place::Simulator(simulation)))));
    }
}

/// Runs a test that holds however slow the machine is.
pub fn everywhere(test: impl AsyncFn(&World)) {
    on_virtual_time(&test);
    block_on(test(&World::new(Place::Workers)));
}
