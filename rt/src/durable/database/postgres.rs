//! PostgreSQL, over one connection that the node's own thread drives. Statements are pipelined.

use std::collections::hash_map::Entry;
use std::error::Error as _;
use std::future::poll_fn;
use std::task::{Poll, Waker};
use std::time::Duration;

use futures_util::future::try_join_all;
use rustc_hash::FxHashMap;
use tokio::runtime::Runtime;
use tokio_postgres::error::{Severity, SqlState};
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::{Cause, Database, Fault, Row, Statement, Value, fill_in, tls};

const MARKS: [(&str, &str); 8] = [
    ("{begin}", "BEGIN ISOLATION LEVEL READ COMMITTED"),
    ("{now}", "(extract(epoch FROM statement_timestamp()) * 1000000)::bigint"),
    ("{serial}", "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY"),
    ("{skip_locked}", "FOR UPDATE SKIP LOCKED"),
    ("{lock}", "pg_advisory_xact_lock(hashtextextended($1, 0))"),
    ("{ring}", "pg_notify('rao', $1)"),
    ("{tables}", "SELECT relname::text AS name FROM pg_class WHERE relnamespace = current_schema()::regnamespace"),
    ("{encoding}", "current_setting('server_encoding')"),
];

/// A plan that is made while the tables are small would scan them when they are large. And a node that is
/// paused in a transaction must not keep its locks for long.
const SESSION: &str =
    "SELECT pg_backend_pid(), set_config('enable_seqscan', 'off', false), set_config('jit', 'off', false),
    set_config('idle_in_transaction_session_timeout', $1, false),
    set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), false)";

/// The server has at least this long to answer.
const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Postgres {
    connector: Connector,
    session: Option<Session>,
    runtime: Runtime,
}

struct Connector {
    config: Config,
    tls: MakeRustlsConnect,
    workflow: &'static str,
    lease: Duration,
}

struct Session {
    client: Client,
    prepared: FxHashMap<&'static str, tokio_postgres::Statement>,
    pid: i32,
    /// Who has rung. It closes with the connection.
    rings: tokio::sync::mpsc::UnboundedReceiver<i32>,
    driver: tokio::task::JoinHandle<()>,
}

impl Postgres {
    /// It connects when it is first used, and again after each fault.
    pub(super) fn new(url: &str, workflow: &'static str, lease: Duration) -> Result<Self, String> {
        let (url, tls) = tls::take_options(url)?;
        // The parser's own message may quote part of a password.
        let mut config: Config = url.parse().map_err(
            |_| "the engine's URL is not as `postgres://user:password@host:port/database`, or has an unknown option",
        )?;
        if config.get_application_name().is_none() {
            config.application_name("rao");
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let connector = Connector { config, tls: MakeRustlsConnect::new(tls), workflow, lease };
        Ok(Self { connector, session: None, runtime: runtime.map_err(|error| error.to_string())? })
    }
}

impl Connector {
    async fn connect(&self) -> Result<Session, tokio_postgres::Error> {
        let (client, mut connection) = self.config.connect(self.tls.clone()).await?;
        let ((ring, rings), workflow) = (tokio::sync::mpsc::unbounded_channel(), self.workflow);
        let driver = tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|task| connection.poll_message(task)).await {
                if let AsyncMessage::Notification(notification) = message
                    && notification.payload() == workflow
                {
                    let _ = ring.send(notification.process_id());
                }
            }
        });
        let mut session = Session { client, prepared: FxHashMap::default(), pid: 0, rings, driver };
        let idle_limit = (self.lease / 3).max(Duration::from_millis(250)).as_millis().to_string();
        session.pid = session.client.query_one(SESSION, &[&idle_limit]).await?.try_get(0)?;
        session.client.batch_execute("LISTEN rao").await?;
        Ok(session)
    }
}

impl Session {
    async fn run(&mut self, statements: &[Statement]) -> Result<Vec<Vec<Row>>, tokio_postgres::Error> {
        for Statement { sql, parameters } in statements {
            if let Entry::Vacant(entry) = self.prepared.entry(sql) {
                let types = Vec::from_iter(parameters.iter().map(|parameter| parameter.typed().0));
                entry.insert(self.client.prepare_typed(&fill_in(sql, &MARKS), &types).await?);
            }
        }
        // Each is sent at its first poll, and those come in order.
        let query = async |Statement { sql, parameters }: &Statement| {
            let parameters = Vec::from_iter(parameters.iter().map(|parameter| parameter.typed().1));
            self.client.query(&self.prepared[sql], &parameters).await?.iter().map(read).collect()
        };
        try_join_all(statements.iter().map(query)).await
    }

    /// Ready if another node has rung, or the connection has closed.
    fn poll_rings(&mut self, task: &mut std::task::Context<'_>) -> Poll<()> {
        let mut polled = Poll::Pending;
        while let Poll::Ready(pid) = self.rings.poll_recv(task) {
            match pid {
                Some(pid) if pid == self.pid => {}
                Some(_) => polled = Poll::Ready(()),
                None => return Poll::Ready(()),
            }
        }
        polled
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl Value {
    fn typed(&self) -> (Type, &(dyn ToSql + Sync)) {
        match self {
            Self::Int(value) => (Type::INT8, value),
            Self::Text(value) => (Type::TEXT, value),
        }
    }
}

fn read(row: &tokio_postgres::Row) -> Result<Row, tokio_postgres::Error> {
    let values = row.columns().iter().enumerate().map(|(place, column)| match *column.type_() {
        Type::INT8 => row.try_get(place).map(Value::Int),
        Type::TEXT => row.try_get(place).map(Value::Text),
        _ => Ok(Value::Int(None)),
    });
    Ok(Row(values.collect::<Result<Vec<Value>, _>>()?.into_iter()))
}

fn fault(error: &tokio_postgres::Error) -> Fault {
    let (cause, why) = match error.as_db_error() {
        Some(said) if *said.code() == SqlState::T_R_DEADLOCK_DETECTED => (Cause::Contention, said.message().to_owned()),
        Some(said) if said.parsed_severity() == Some(Severity::Error) => (Cause::Refusal, said.message().to_owned()),
        Some(said) => (Cause::Silence, said.message().to_owned()),
        None => (Cause::Silence, error.source().map_or(error.to_string(), |source| format!("{error}: {source}"))),
    };
    Fault { cause, message: format!("PostgreSQL: {why}") }
}

impl Database for Postgres {
    fn run(&mut self, statements: &[Statement]) -> Result<Vec<Vec<Row>>, Fault> {
        let Self { connector, session, runtime } = self;
        let timeout = TIMEOUT.max(connector.lease);
        runtime.block_on(async {
            let work = async {
                let open = match session {
                    Some(open) => open,
                    None => session.insert(connector.connect().await?),
                };
                open.run(statements).await
            };
            let fault = match tokio::time::timeout(timeout, work).await {
                Ok(Ok(rows)) => return Ok(rows),
                Ok(Err(error)) => fault(&error),
                Err(_) => Fault { cause: Cause::Silence, message: format!("PostgreSQL did not answer in {timeout:?}") },
            };
            *session = None;
            // The socket closes, and the server rolls back, only when the driver has been dropped.
            tokio::task::yield_now().await;
            Err(fault)
        })
    }

    fn wait(&mut self, timeout: Duration, _: Duration, mail: &dyn Fn(&Waker) -> Poll<()>) -> bool {
        let Self { session, runtime, .. } = self;
        let news = poll_fn(|task| match session.as_mut().map(|session| session.poll_rings(task)) {
            Some(Poll::Ready(())) => Poll::Ready(true),
            _ if timeout.is_zero() => Poll::Ready(false),
            _ => mail(task.waker()).map(|()| false),
        });
        runtime.block_on(async { tokio::time::timeout(timeout, news).await.unwrap_or(false) })
    }
}
