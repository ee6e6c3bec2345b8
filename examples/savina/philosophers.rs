//! The dining philosophers. Each sits between two forks, and needs both to eat.
//!
//! Savina's version has an arbitrator, whom a hungry philosopher asks until both forks are free. Here each just takes
//! the left and the right. Nest two `with`s instead, and the build fails with `[order]`.

rao::rao! {
    workflow Dinner {
        pool Grip;

        actor Fork[place: usize] {
            owns Grip^1;
            uses: u64;
            is_dirty: bool;

            fn soil() {
                assert!(!self.is_dirty, "two philosophers have fork {}", self.place);
                self.is_dirty = true;
            }

            fn wipe() { self.is_dirty = false; self.uses += 1; }
        }

        actor Philosopher[seat: usize] {
            meals: u64;

            pub fn dine(seats: usize, rounds: u64) {
                let (left, right) = (self.seat, (self.seat + 1) % seats);
                for _ in 0..rounds {
                    with _left = hold Fork[left].Grip, _right = hold Fork[right].Grip {
                        for fork in [left, right] { Fork[fork]!soil().await; }
                        self.meals += 1;
                        for fork in [left, right] { Fork[fork]!wipe().await; }
                    }
                }
            }
        }
    }
}

/// Gives how many meals each philosopher had.
pub fn dine(seats: usize, rounds: u64) -> Result<Vec<u64>, rao::Error> {
    let remains = serve(Dinner::builder(), seats, rounds)?;
    Ok(remains.philosopher.values().map(|philosopher| philosopher.meals).collect())
}

fn serve(builder: rao::Builder<Dinner>, seats: usize, rounds: u64) -> Result<DinnerRemains, rao::Error> {
    let dinner = builder.start()?;
    let diners: Vec<rao::Case<()>> = (0..seats).map(|seat| dinner.philosopher(seat).dine(seats, rounds)).collect();
    diners.into_iter().try_for_each(rao::Case::wait)?;
    Ok(dinner.shutdown().expect("this is the only shutdown"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn everyone_eats_every_round() {
        assert_eq!(dine(20, 100).unwrap(), [100; 20]);
    }

    #[test]
    fn no_schedule_sticks_or_shares_a_fork() {
        for seed in 0..200 {
            let remains = rao::sim::run(seed, |sim| serve(Dinner::builder().simulate(sim), 5, 3).unwrap());
            assert_eq!(remains.fork.values().map(|fork| fork.uses).collect::<Vec<u64>>(), [6; 5]);
        }
    }

    #[test]
    fn a_philosopher_with_one_fork_is_told_so() {
        assert_eq!(dine(1, 1).unwrap_err().kind(), rao::ErrorKind::Exhausted);
    }
}
