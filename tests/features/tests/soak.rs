//! The soak of `benches/soak`, cut short, with a subscriber that panics and calls back in: on rao's workers
//! and on tokio.

#[path = "../../../benches/soak/src/features.rs"]
mod features;
#[path = "../../../benches/soak/src/soak/mod.rs"]
mod soak;

use features::Setting;

#[test]
fn the_books_balance_in_every_setting() {
    for (name, setting) in Setting::ALL {
        // Several short runs, because each has only one shutdown.
        for seed in 0..2 {
            let books = setting.run(10_000, seed);
            println!("{name}, seed {seed}\n{books}");
            books.audit();
        }
    }
}
