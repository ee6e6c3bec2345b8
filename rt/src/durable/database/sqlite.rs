//! SQLite, in a file or in a simulation's memory.
//!
//! rusqlite may be of any of several versions, so that it can share its C library with the user's sqlx.

use std::borrow::Cow;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode};
use rustc_hash::FxHashMap;

use super::{Database, Fault, Row, Statement, Value, fill_in};
use crate::durable::world::World;
use crate::primitives::sync;

/// The parameter that the time is bound to. No statement has as many of its own.
const NOW: usize = 20;
const MARKS: [(&str, &str); 9] = [
    ("{begin}", "BEGIN IMMEDIATE"),
    ("{now}", "$20"),
    ("{serial}", "INTEGER PRIMARY KEY AUTOINCREMENT"),
    // There is one writer at a time, and `data_version` tells of its commit.
    ("{skip_locked}", ""),
    ("{lock}", "$1"),
    ("{ring}", "$1"),
    ("{tables}", "SELECT name FROM sqlite_master"),
    ("{encoding}", "'UTF8'"),
    ("$", "?"),
];
/// How long to wait for another writer.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub(in crate::durable) struct Sqlite {
    connection: Arc<Mutex<Connection>>,
    world: World,
    name: String,
    filled_in: FxHashMap<&'static str, String>,
    data_version: i64,
}

impl Sqlite {
    pub(super) fn open(path: &str) -> Result<Self, String> {
        if path.is_empty() {
            return Err("an SQLite engine needs a file, as in `sqlite:cases.db`".to_owned());
        }
        // Options are as sqlx writes them: `?mode=rwc`.
        let (file, uri) =
            path.split_once('?').map_or((path, Cow::from(path)), |(file, _)| (file, format!("file:{path}").into()));
        // It may be a server's URL with the wrong scheme, and so have a password.
        let file = if path.rsplit_once('@').is_some_and(|(user, _)| user.contains(':')) { "…@…" } else { file };
        let connection = Connection::open(&*uri).and_then(|connection| configure(&connection).map(|()| connection));
        let connection = connection.map_err(|error| format!("SQLite cannot use `{file}`: {}", describe(&error)))?;
        Ok(Self::on(connection, World::Real, format!("`{file}`")))
    }

    /// Its clones are the same database.
    pub(in crate::durable) fn in_memory(world: World) -> Result<Self, String> {
        let connection = Connection::open_in_memory().map_err(|error| error.to_string())?;
        Ok(Self::on(connection, world, "memory".to_owned()))
    }

    fn on(connection: Connection, world: World, name: String) -> Self {
        connection.set_prepared_statement_cache_capacity(64);
        Self { connection: Arc::new(connection.into()), world, name, filled_in: FxHashMap::default(), data_version: 0 }
    }

    fn query(&mut self, Statement { sql, parameters }: &Statement) -> rusqlite::Result<Vec<Row>> {
        let connection = self.connection.lock();
        let mut statement =
            connection.prepare_cached(self.filled_in.entry(sql).or_insert_with(|| fill_in(sql, &MARKS)))?;
        for (place, parameter) in (1usize..).zip(parameters) {
            match parameter {
                Value::Int(value) => statement.raw_bind_parameter(place, value)?,
                Value::Text(value) => statement.raw_bind_parameter(place, value)?,
            }
        }
        if statement.parameter_count() == NOW {
            statement.raw_bind_parameter(NOW, self.world.moment())?;
        }
        let columns = statement.column_count();
        let read = |row: &rusqlite::Row<'_>| {
            let values = (0..columns).map(|column| match row.get_ref(column)? {
                ValueRef::Integer(value) => Ok(Value::from(value)),
                _ => row.get(column).map(Value::Text),
            });
            Ok(Row(values.collect::<rusqlite::Result<Vec<Value>>>()?.into_iter()))
        };
        statement.raw_query().mapped(read).collect()
    }
}

fn configure(connection: &Connection) -> rusqlite::Result<()> {
    connection.busy_timeout(BUSY_TIMEOUT)?;
    let deadline = Instant::now() + BUSY_TIMEOUT;
    // Two who turn the log on at once are not made to wait.
    loop {
        match connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON") {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) && Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(5));
            }
            outcome => return outcome,
        }
    }
}

fn describe(error: &rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(ErrorCode::CannotOpen) => "it cannot be opened; its folder must exist, and be writable".to_owned(),
        _ => error.to_string(),
    }
}

impl Database for Sqlite {
    fn run(&mut self, statements: &[Statement]) -> Result<Vec<Vec<Row>>, Fault> {
        statements.iter().map(|statement| self.query(statement)).collect::<Result<_, _>>().map_err(|error| {
            // It fails only if SQLite has rolled back already.
            let _ = self.connection.lock().execute_batch("ROLLBACK");
            Fault::refusal(format!("SQLite, in {}: {}", self.name, describe(&error)))
        })
    }

    fn wait(&mut self, timeout: Duration, patience: Duration, mail: &dyn Fn(&Waker) -> Poll<()>) -> bool {
        if !timeout.is_zero() {
            sync::block_on(Some(timeout.min(patience)), mail);
        }
        let version = self.query(&Statement { sql: "PRAGMA data_version", parameters: Vec::new() });
        let version = version.ok().and_then(|mut rows| rows.pop()).map_or(0, |mut row| row.int());
        std::mem::replace(&mut self.data_version, version) != version
    }
}
