//! A method borrows its caller's resource, and a guard borrows a payload.

mod support;

use support::{Gate, hush, kind, value};

/// Rolls back unless it is committed.
struct Transaction<'a> {
    rows: &'a mut Vec<u32>,
    kept: usize,
}

impl Transaction<'_> {
    fn commit(mut self) {
        self.kept = self.rows.len();
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.rows.truncate(self.kept);
    }
}

/// Waits at a gate when it is dropped.
struct Slow(Gate);

impl Drop for Slow {
    fn drop(&mut self) {
        self.0.block();
    }
}

#[derive(Clone, Copy, PartialEq, Debug)]
enum Way {
    End,
    Return,
    Break,
    Continue,
    Error,
}

const WAYS: [Way; 5] = [Way::End, Way::Return, Way::Break, Way::Continue, Way::Error];

rao::rao! {
    workflow Loans {
        resource Conn = Vec<u32>;

        op insert(conn: &mut Conn, row: u32) { conn.push(row) }
        op count(conn: &Conn) -> usize { conn.len() }
        op begin<'a>(conn: &'a mut Conn) -> Transaction<'a> { Transaction { kept: conn.len(), rows: conn } }
        async op write(transaction: &mut Transaction<'_>, row: u32) { transaction.rows.push(row) }

        actor Db { owns Conn^1; }

        actor Repo {
            fn size(conn: &Conn) -> usize { count(conn) }
            fn next_row() -> u32 { 2 }
            fn fail(conn: &mut Conn) { insert(conn, 5); panic!("boom") }

            fn count_down(conn: &mut Conn, row: u32) {
                insert(&mut conn, row);
                if row > 1 { self!count_down(&mut conn, row - 1).await }
            }
        }

        actor Api {
            pub fn fill(rows: u32) -> usize {
                with conn = hold Db.Conn {
                    Repo!count_down(&mut conn, rows).await;
                    insert(&mut conn, 9);
                    Repo!size(&conn).await
                }
            }

            pub fn fail() { with conn = hold Db.Conn { Repo!fail(&mut conn).await } }

            pub fn transact(way: Way) -> Option<()> {
                for _ in 0..1 {
                    with conn = hold Db.Conn {
                        let mut transaction = begin(&mut conn);
                        write(&mut transaction, 1);
                        write(&mut transaction, Repo!next_row().await);
                        (way != Way::Error).then_some(())?;
                        match way { Way::Return => return None, Way::Break => break, Way::Continue => continue, _ => {} }
                        transaction.commit();
                    }
                }
                Some(())
            }

            pub fn linger(way: Way, gate: Gate) -> Option<()> {
                for _ in 0..1 {
                    stage {
                        with conn = hold Db.Conn {
                            let _slow = Slow(gate.clone());
                            (way != Way::Error).then_some(())?;
                            match way { Way::Return => return None, Way::Break => break, Way::Continue => continue, _ => {} }
                        }
                    }
                }
                Some(())
            }
        }

        actor Rival { pub fn read() -> usize { with conn = hold Db.Conn { count(&conn) } } }
    }
}

fn start() -> Loans {
    Loans::builder(LoansParts { db_conn: Vec::new() }).workers(2).start().unwrap()
}

#[test]
fn a_helper_borrows_the_connection_so_one_is_enough() {
    let loans = start();
    assert_eq!(value(loans.api().fill(2)), 3);
    assert_eq!(loans.shutdown().unwrap().db_conn, [vec![2, 1, 9]]);
}

#[test]
fn a_loan_passes_down_a_deep_recursion() {
    assert_eq!(value(start().api().fill(100_000)), 100_001);
}

#[test]
fn a_panic_in_the_borrower_does_not_lose_the_loan() {
    hush();
    let loans = start();
    assert_eq!(kind(loans.api().fail().wait()), Some(rao::ErrorKind::Panicked));
    assert_eq!(loans.shutdown().unwrap().db_conn, [vec![5]]);
}

#[test]
fn a_transaction_lives_across_ops_and_rolls_back_on_every_early_way_out() {
    for way in WAYS {
        let loans = start();
        value(loans.api().transact(way));
        let rows = if way == Way::End { vec![1, 2] } else { Vec::new() };
        assert_eq!(loans.shutdown().unwrap().db_conn, [rows], "{way:?}");
    }
}

#[test]
fn a_rival_is_not_admitted_until_the_variables_of_the_block_are_dropped() {
    for way in WAYS {
        let (loans, gate) = (start(), Gate::default());
        let lingering = loans.api().linger(way, gate.clone());
        gate.expect(1);
        let rival = loans.rival().read();
        let waiting = loans.snapshot().waiting();
        gate.open();
        assert_eq!(waiting, 1, "{way:?}");
        value(lingering);
        assert_eq!(value(rival), 0);
    }
}
