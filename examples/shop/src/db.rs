//! The SQL. Each change is one transaction, so the database is true whenever the process stops.

use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions};
use sqlx::{Connection, SqliteConnection, SqlitePool};

const PRICE_IN_CENTS: i64 = 500;
const CONNECTIONS: u32 = 2;
/// SQLite has one writer at a time; this is how long another waits for its turn.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

/// Stands for one item. It is not `Clone`, so no two cases can have the same one.
#[derive(Debug)]
pub struct Serial(i64);

/// An item that has been paid for.
#[derive(Debug, Serialize)]
pub struct Order {
    id: i64,
    item: i64,
    card: String,
}

/// Why a card was not charged.
#[derive(Debug)]
pub enum Unpaid {
    /// There is no such card, or too little is on it.
    Declined,
    Database(sqlx::Error),
}

impl From<sqlx::Error> for Unpaid {
    fn from(error: sqlx::Error) -> Self {
        Self::Database(error)
    }
}

pub async fn connect(path: &Path) -> sqlx::Result<SqlitePool> {
    let options = SqliteConnectOptions::new().filename(path).create_if_missing(true);
    let options = options.journal_mode(SqliteJournalMode::Wal).busy_timeout(BUSY_TIMEOUT);
    SqlitePoolOptions::new().max_connections(CONNECTIONS).connect_with(options).await
}

/// Gives a new database its tables, its first stock and two gift cards.
pub async fn initialize(conn: &mut SqliteConnection) -> sqlx::Result<()> {
    let mut transaction = conn.begin_with("BEGIN IMMEDIATE").await?;
    let version: i64 = sqlx::query_scalar("PRAGMA user_version").fetch_one(&mut *transaction).await?;
    if version == 0 {
        sqlx::raw_sql(include_str!("schema.sql")).execute(&mut *transaction).await?;
    }
    transaction.commit().await
}

pub async fn unsold_items(conn: &mut SqliteConnection) -> sqlx::Result<Vec<Serial>> {
    let unsold = sqlx::query_scalar("SELECT serial FROM items EXCEPT SELECT item FROM orders ORDER BY 1");
    Ok(unsold.fetch_all(conn).await?.into_iter().map(Serial).collect())
}

pub async fn add_item(conn: &mut SqliteConnection) -> sqlx::Result<Serial> {
    let added = sqlx::query("INSERT INTO items DEFAULT VALUES").execute(conn).await?;
    Ok(Serial(added.last_insert_rowid()))
}

/// Takes the price off the card and records the order, or does neither.
pub async fn charge(conn: &mut SqliteConnection, item: &Serial, card: &str) -> Result<Order, Unpaid> {
    let mut transaction = conn.begin_with("BEGIN IMMEDIATE").await?;
    let debit = sqlx::query("UPDATE cards SET cents = cents - ?1 WHERE name = ?2 AND cents >= ?1");
    if debit.bind(PRICE_IN_CENTS).bind(card).execute(&mut *transaction).await?.rows_affected() == 0 {
        transaction.rollback().await?;
        return Err(Unpaid::Declined);
    }
    let insert = sqlx::query("INSERT INTO orders (item, card) VALUES (?, ?)");
    let id = insert.bind(item.0).bind(card).execute(&mut *transaction).await?.last_insert_rowid();
    transaction.commit().await?;
    Ok(Order { id, item: item.0, card: card.to_owned() })
}

pub async fn orders(conn: &mut SqliteConnection) -> sqlx::Result<Vec<Order>> {
    let rows = sqlx::query_as("SELECT id, item, card FROM orders ORDER BY id").fetch_all(conn).await?;
    Ok(rows.into_iter().map(|(id, item, card)| Order { id, item, card }).collect())
}
