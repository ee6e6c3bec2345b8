//! The SQL. deadpool makes the connections, and replaces those that break.

use std::fmt::Write;
use std::pin::pin;
use std::time::Duration;

pub use deadpool_postgres::Pool;
use deadpool_postgres::{Client, Manager, PoolError, Runtime};
use futures_util::TryStreamExt;
use tokio_postgres::{Config, NoTls, Row};

use crate::model::{Failure, Transfer};

const CONNECTIONS: usize = 8;
/// No deadline cuts a commit short, so the server and the socket have limits of their own.
const PATIENCE: Duration = Duration::from_secs(10);
const HEADER: &str = "id,from,to,cents\n";
/// Four numbers of up to 20 characters, each with a separator.
const ROW_BYTES: usize = 4 * 21;

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Database(format!("{:#}", anyhow::Error::new(error)))
    }
}

impl From<PoolError> for Failure {
    fn from(error: PoolError) -> Self {
        Self::Database(format!("{:#}", anyhow::Error::new(error)))
    }
}

/// Makes the pool, and gives a new database its tables and accounts.
pub async fn open(url: &str) -> anyhow::Result<Pool> {
    let mut config: Config = url.parse()?;
    let options = format!("-c statement_timeout={} {}", PATIENCE.as_millis(), config.get_options().unwrap_or(""));
    config.options(options).tcp_user_timeout(PATIENCE).keepalives_idle(PATIENCE);
    let builder = Pool::builder(Manager::new(config, NoTls)).max_size(CONNECTIONS);
    let pool = builder.runtime(Runtime::Tokio1).create_timeout(Some(PATIENCE)).build()?;
    pool.get().await?.batch_execute(include_str!("schema.sql")).await?;
    Ok(pool)
}

fn transfer_in(row: &Row) -> Transfer {
    Transfer { id: row.get("id"), from: row.get("payer"), to: row.get("payee"), cents: row.get("cents") }
}

pub async fn balance(conn: &Client, account: i64) -> Result<i64, Failure> {
    let row = conn.query_opt("SELECT cents FROM accounts WHERE id = $1", &[&account]).await?;
    Ok(row.ok_or(Failure::NoSuchAccount)?.get(0))
}

/// Whether the transfer is still to be booked. It is an error if it cannot be.
pub async fn is_due(conn: &Client, transfer: Transfer) -> Result<bool, Failure> {
    if let Some(row) = conn.query_opt("SELECT * FROM transfers WHERE id = $1", &[&transfer.id]).await? {
        return if transfer_in(&row) == transfer { Ok(false) } else { Err(Failure::IdTaken) };
    }
    balance(conn, transfer.to).await?;
    if balance(conn, transfer.from).await? < transfer.cents { Err(Failure::TooLittleMoney) } else { Ok(true) }
}

/// Records the transfer, debits and credits, or does none of them.
pub async fn book(conn: &mut Client, Transfer { id, from, to, cents }: Transfer) -> Result<(), Failure> {
    let transaction = conn.transaction().await?;
    let record = "INSERT INTO transfers VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";
    if transaction.execute(record, &[&id, &from, &to, &cents]).await? == 0 {
        return Err(Failure::IdTaken);
    }
    for (account, change) in [(from, -cents), (to, cents)] {
        transaction.execute("UPDATE accounts SET cents = cents + $2 WHERE id = $1", &[&account, &change]).await?;
    }
    Ok(transaction.commit().await?)
}

/// How many bytes the account's statement may take.
pub async fn statement_size(conn: &Client, account: i64) -> Result<usize, Failure> {
    balance(conn, account).await?;
    let count = "SELECT count(*) FROM transfers WHERE payer = $1 OR payee = $1";
    let rows: i64 = conn.query_one(count, &[&account]).await?.get(0);
    Ok(HEADER.len() + rows as usize * ROW_BYTES)
}

/// The account's transfers as CSV, by id. If more have come since it was measured, the last are left out.
pub async fn statement(conn: &Client, account: i64, size: usize) -> Result<String, Failure> {
    let select = "SELECT * FROM transfers WHERE payer = $1 OR payee = $1 ORDER BY id LIMIT $2";
    let mut rows = pin!(conn.query_raw(select, [account, ((size - HEADER.len()) / ROW_BYTES) as i64]).await?);
    let mut statement = String::with_capacity(size);
    statement.push_str(HEADER);
    while let Some(row) = rows.try_next().await? {
        let Transfer { id, from, to, cents } = transfer_in(&row);
        writeln!(statement, "{id},{from},{to},{cents}").expect("a string takes any text");
    }
    Ok(statement)
}
