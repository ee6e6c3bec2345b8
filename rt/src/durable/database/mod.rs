//! All that a node asks of a database: to run statements in order, and to tell it when another node rings.
//!
//! Statements are written once. Each database fills in these:
//!
//! | Mark | Meaning |
//! |---|---|
//! | `$1` | a bound parameter |
//! | `{begin}` | starts a transaction that writes |
//! | `{now}` | the database's clock, as a `Moment` |
//! | `{serial}` | the type of a key that counts up and is never used again |
//! | `{skip_locked}` | locks the rows that a query gives, and leaves out those that another has |
//! | `{lock}` | locks the name `$1` until the transaction ends |
//! | `{ring}` | rings the other nodes of the workflow `$1` at the commit |
//! | `{tables}` | a query for the `name` of each table |
//! | `{encoding}` | that of its text, as PostgreSQL names it |

#[cfg(feature = "postgres")]
mod postgres;
pub(super) mod sqlite;
#[cfg(feature = "postgres")]
mod tls;

use std::task::{Poll, Waker};
use std::time::Duration;

pub(super) trait Database: Send {
    /// Gives the rows of each statement. After a fault no transaction is open.
    fn run(&mut self, statements: &[Statement]) -> Result<Vec<Vec<Row>>, Fault>;

    /// Waits until `mail` is ready, `timeout` has passed or another node rings, and tells whether one may have.
    /// A database that must ask about that does so after `patience`.
    fn wait(&mut self, timeout: Duration, patience: Duration, mail: &dyn Fn(&Waker) -> Poll<()>) -> bool;
}

pub(super) struct Statement {
    pub(super) sql: &'static str,
    pub(super) parameters: Vec<Value>,
}

/// A null has a type too.
pub(super) enum Value {
    Int(Option<i64>),
    Text(Option<String>),
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Self::Int(Some(value))
    }
}

impl From<Option<i64>> for Value {
    fn from(value: Option<i64>) -> Self {
        Self::Int(value)
    }
}

impl From<&str> for Value {
    fn from(value: &str) -> Self {
        Some(value).into()
    }
}

impl From<Option<&str>> for Value {
    fn from(value: Option<&str>) -> Self {
        Self::Text(value.map(str::to_owned))
    }
}

/// Its columns are taken in order.
pub(super) struct Row(std::vec::IntoIter<Value>);

impl Row {
    pub(super) fn maybe_int(&mut self) -> Option<i64> {
        if let Value::Int(value) = self.0.next()? { value } else { None }
    }

    pub(super) fn maybe_text(&mut self) -> Option<String> {
        if let Value::Text(value) = self.0.next()? { value } else { None }
    }

    pub(super) fn int(&mut self) -> i64 {
        self.maybe_int().unwrap_or_default()
    }

    pub(super) fn text(&mut self) -> String {
        self.maybe_text().unwrap_or_default()
    }
}

pub(super) struct Fault {
    pub(super) cause: Cause,
    pub(super) message: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// Two transactions were in each other's way. The other has gone on.
    Contention,
    /// The database said no.
    Refusal,
    /// It said nothing, and may have done what it was told.
    Silence,
    /// The same, of a commit.
    Doubt,
}

impl Fault {
    pub(super) fn refusal(message: impl ToString) -> Self {
        Self { cause: Cause::Refusal, message: message.to_string() }
    }
}

fn fill_in(sql: &str, marks: &[(&str, &str)]) -> String {
    marks.iter().fold(sql.to_owned(), |sql, (mark, words)| sql.replace(mark, words))
}

/// No message repeats `url`, which may have a password in it.
pub(super) fn open(url: &str, workflow: &'static str, lease: Duration) -> Result<Box<dyn Database>, String> {
    let _ = (workflow, lease);
    match url.split_once(':') {
        Some(("sqlite", path)) => Ok(Box::new(sqlite::Sqlite::open(path.strip_prefix("//").unwrap_or(path))?)),
        #[cfg(feature = "postgres")]
        Some(("postgres" | "postgresql", _)) => Ok(Box::new(postgres::Postgres::new(url, workflow, lease)?)),
        #[cfg(not(feature = "postgres"))]
        Some(("postgres" | "postgresql", _)) => Err("a PostgreSQL engine needs rao-rt's feature `postgres`".to_owned()),
        _ => Err("an engine's URL starts with `sqlite:` or `postgres://`".to_owned()),
    }
}
