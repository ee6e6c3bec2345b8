//! What the tests of durable cases share: a database of each kind, and a log for stages to write in.

use std::fmt::Debug;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rao::sim::Simulation;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/durable.md")]
mod manual {}

pub const BRIEF: Duration = Duration::from_millis(5);
pub const LONG: Duration = Duration::from_hours(72);

/// An empty database.
pub enum Site<'a> {
    Memory(&'a Simulation),
    Sqlite(tempfile::TempDir),
    /// The URL of a schema of its own.
    Postgres(String),
}

/// Makes three tests of each function, which takes a [`Site`]. Those on PostgreSQL need `DATABASE_URL`.
#[macro_export]
macro_rules! on_every_database {
    ($($test:ident),* $(,)?) => {
        mod memory {
            $(#[test] fn $test() { (0..8).for_each(|seed| rao::sim::run(seed, |sim| super::$test(&$crate::Site::Memory(sim)))) })*
        }
        mod sqlite {
            $(#[test] fn $test() { super::$test(&$crate::Site::sqlite()) })*
        }
        mod postgres {
            $(#[test] #[ignore = "needs DATABASE_URL"] fn $test() { super::$test(&$crate::Site::postgres()) })*
        }
    };
}

/// The same for tests that need a real database.
#[macro_export]
macro_rules! on_real_databases {
    ($($test:ident),* $(,)?) => {
        mod sqlite {
            $(#[test] fn $test() { super::$test(&$crate::Site::sqlite()) })*
        }
        mod postgres {
            $(#[test] #[ignore = "needs DATABASE_URL"] fn $test() { super::$test(&$crate::Site::postgres()) })*
        }
    };
}

/// The error of a case, which must be of `kind` and have `words` in it.
#[track_caller]
pub fn fails<T: Debug>(case: rao::Case<T>, kind: rao::ErrorKind, words: &str) -> rao::Error {
    let error = case.wait().unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
    error
}

pub fn psql(url: &str, sql: &str) -> String {
    let output = Command::new("psql").args([url, "-qAt", "-v", "ON_ERROR_STOP=1", "-c", sql]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

impl Site<'_> {
    pub fn sqlite() -> Self {
        Self::Sqlite(tempfile::tempdir().unwrap())
    }

    pub fn postgres() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let url = std::env::var("DATABASE_URL").expect("`.ci/postgres start` prints one");
        let schema = format!("test_{}_{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        psql(&url, &format!("DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema}"));
        Self::Postgres(format!("{url}?options=-csearch_path%3D{schema}"))
    }

    pub fn url(&self) -> String {
        match self {
            Self::Memory(_) => panic!("a simulation's database has no URL"),
            Self::Sqlite(folder) => format!("sqlite:{}", folder.path().join("cases.db").display()),
            Self::Postgres(url) => url.clone(),
        }
    }

    /// Runs statements behind the nodes' backs.
    pub fn execute(&self, sql: &str) {
        match self {
            Self::Postgres(url) => drop(psql(url, sql)),
            _ => self.connect().execute_batch(sql).unwrap(),
        }
    }

    /// The answer to a query for one number.
    pub fn number(&self, sql: &str) -> i64 {
        match self {
            Self::Postgres(url) => psql(url, sql).trim().parse().unwrap(),
            _ => self.connect().query_row(sql, [], |row| row.get(0)).unwrap(),
        }
    }

    fn connect(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.url().strip_prefix("sqlite:").unwrap()).unwrap()
    }

    pub fn try_start<W>(&self, builder: rao::Builder<W>) -> Result<W, rao::Error> {
        match self {
            Self::Memory(sim) => builder.simulate(sim).start(),
            _ => builder.workers(2).engine(self.url()).start(),
        }
    }

    pub fn start<W>(&self, builder: rao::Builder<W>) -> W {
        self.try_start(builder).unwrap()
    }

    /// Lets the nodes work until `is_so`.
    pub fn until(&self, mut is_so: impl FnMut() -> bool) {
        let deadline = Instant::now() + Duration::from_secs(30);
        while !is_so() {
            assert!(Instant::now() < deadline, "it never came to be so");
            self.pass(Duration::from_millis(2));
        }
    }

    pub fn pass(&self, time: Duration) {
        rao::rao! { workflow Idle { actor Clock { pub fn pass(time: Duration) { sleep for time; } } } }
        match self {
            Self::Memory(sim) => Idle::builder().simulate(sim).start().unwrap().clock().pass(time).wait().unwrap(),
            _ => std::thread::sleep(time),
        }
    }

    pub fn until_waiting(&self, cases: &rao::cases::Cases, id: &str) {
        self.until(|| cases.get(id).wait().is_ok_and(|case| case.state == rao::cases::State::Waiting));
    }
}

/// What stages have done, each with its step id.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<(String, String)>>>);

impl Log {
    pub fn note(&self, deed: impl ToString) {
        self.0.lock().unwrap().push((deed.to_string(), rao::step_id()));
    }

    /// For the test itself, which is in no stage.
    pub fn say(&self, word: impl ToString) {
        self.0.lock().unwrap().push((word.to_string(), String::new()));
    }

    pub fn count(&self, deed: &str) -> usize {
        self.0.lock().unwrap().iter().filter(|entry| entry.0 == deed).count()
    }

    pub fn has(&self, deed: &str) -> bool {
        self.count(deed) > 0
    }

    pub fn entries(&self) -> Vec<(String, String)> {
        self.0.lock().unwrap().clone()
    }

    pub fn deeds(&self) -> Vec<String> {
        self.entries().into_iter().map(|(deed, _)| deed).collect()
    }
}
