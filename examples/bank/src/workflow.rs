//! Who may hold what, and for how long.

use std::time::Duration;

use tokio::sync::mpsc::Sender;

use crate::model::{Failure, Transfer};
use crate::{db, provider};

const DEADLINE: Duration = Duration::from_secs(3);
const EXPORT_DEADLINE: Duration = Duration::from_secs(30);
const ATTEMPTS: u32 = 3;
const ATTEMPT_TIMEOUT: Duration = Duration::from_millis(500);
const BACKOFF: Duration = Duration::from_millis(100);
/// How much of a statement is handed to the client at a time.
const CHUNK_BYTES: usize = 8 * 1024;

rao::rao! {
    pub workflow Bank {
        pool Conn from db::Pool;
        pool Turn, Line, Byte;

        async op is_due(conn: &Conn, transfer: Transfer) -> Result<bool, Failure> { db::is_due(conn, transfer).await }
        async op book(conn: &mut Conn, transfer: Transfer) -> Result<(), Failure> { db::book(conn, transfer).await }
        async op read(conn: &Conn, account: i64) -> Result<i64, Failure> { db::balance(conn, account).await }
        async op measure(conn: &Conn, account: i64) -> Result<usize, Failure> { db::statement_size(conn, account).await }
        async op load(conn: &Conn, account: i64, size: usize) -> Result<String, Failure> {
            db::statement(conn, account, size).await
        }
        async op ask(_line: &Line, transfer: Transfer, attempt: u32) -> Result<(), Failure> {
            provider::authorize(transfer, attempt).await
        }
        async op send(statement: String, client: Sender<Vec<u8>>) -> Result<(), Failure> {
            for chunk in statement.as_bytes().chunks(CHUNK_BYTES) {
                client.send(chunk.to_vec()).await.map_err(|_| Failure::HungUp)?;
            }
            Ok(())
        }

        actor Account[id: i64] { owns Turn^1; }

        actor Teller {
            /// The turns keep the money there while the provider is asked, when no connection is held.
            pub fn transfer(transfer: Transfer) -> Result<(), Failure> {
                transfer.validate()?;
                let done = within DEADLINE {
                    with _from = hold Account[transfer.from].Turn, _to = hold Account[transfer.to].Turn {
                        if with conn = hold Db.Conn? { is_due(&conn, transfer)? } {
                            Provider!authorize(transfer).await?;
                            with conn = hold Db.Conn? { Db!commit(&mut conn, transfer).await? }
                        }
                    }
                };
                done.ok_or(Failure::TimedOut)
            }

            pub fn balance(account: i64) -> Result<i64, Failure> {
                within DEADLINE { with conn = hold Db.Conn? { read(&conn, account)? } }.ok_or(Failure::TimedOut)
            }

            /// A statement counts against the budget until its last chunk is sent. A slow client holds no connection.
            pub fn export(account: i64, client: Sender<Vec<u8>>) -> Result<(), Failure> {
                let done = within EXPORT_DEADLINE {
                    let size = with conn = hold Db.Conn? { measure(&conn, account)? };
                    with _memory = hold size Memory.Byte {
                        let statement = with conn = hold Db.Conn? { load(&conn, account, size)? };
                        send(statement, client)?
                    }
                };
                done.ok_or(Failure::TimedOut)
            }
        }

        actor Provider {
            owns Line^32;

            fn authorize(transfer: Transfer) -> Result<(), Failure> {
                for attempt in 0..ATTEMPTS {
                    if attempt > 0 { sleep for BACKOFF * attempt; }
                    let answer = with line = hold Line { within ATTEMPT_TIMEOUT { ask(&line, transfer, attempt) } };
                    if let Some(answer) = answer { return answer; }
                }
                Err(Failure::ProviderDown)
            }
        }

        actor Db {
            owns Conn^1..;

            /// A commit that was cut short might still go through, and `TimedOut` would be a lie.
            #[uncut]
            fn commit(conn: &mut Conn, transfer: Transfer) -> Result<(), Failure> { book(conn, transfer) }
        }

        actor Memory { owns Byte^1..; }
    }
}
