//! Many jobs in one transaction. Each is an `async fn` that sends statements; whenever all of them wait for
//! rows, what they have sent goes to the database together.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use super::database::{Cause, Database, Fault, Row, Statement, Value};

pub(super) type Job<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

pub(crate) struct Batch {
    pub(super) workflow: &'static str,
    pub(super) node: i64,
    unsent: RefCell<Vec<Statement>>,
    answers: RefCell<Vec<Vec<Row>>>,
    /// Whether it changes something that a node may be waiting for.
    pub(super) rings: Cell<bool>,
    /// The ids of this node's own cases that it cancels.
    pub(super) cancelled: RefCell<Vec<String>>,
}

/// The rows of a statement, which is sent whether or not they are awaited.
pub(super) struct Rows<'a>(&'a Batch, usize);

macro_rules! send {
    ($batch:expr, $sql:expr $(, $parameter:expr)* $(,)?) => {
        $batch.send($sql, vec![$($parameter.into()),*])
    };
}
pub(super) use send;

impl Batch {
    pub(super) fn new(workflow: &'static str, node: i64) -> Self {
        let (unsent, answers, cancelled) = Default::default();
        Self { workflow, node, unsent, answers, rings: Cell::new(false), cancelled }
    }

    pub(super) fn send(&self, sql: &'static str, parameters: Vec<Value>) -> Rows<'_> {
        let mut unsent = self.unsent.borrow_mut();
        unsent.push(Statement { sql, parameters });
        Rows(self, self.answers.borrow().len() + unsent.len() - 1)
    }

    fn flush(&self, database: &mut dyn Database) -> Result<(), Fault> {
        let rows = database.run(&self.unsent.take())?;
        self.answers.borrow_mut().extend(rows);
        Ok(())
    }

    /// Runs `job`, in no transaction.
    pub(super) fn read<T>(&self, database: &mut dyn Database, job: impl Future<Output = T>) -> Result<T, Fault> {
        let mut job = pin!(job);
        loop {
            match job.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                Poll::Ready(value) => return Ok(value),
                Poll::Pending => self.flush(database)?,
            }
        }
    }

    /// Runs `job` in a transaction, which is committed only if that gives `Ok`.
    pub(super) fn write<T, E>(
        &self,
        database: &mut dyn Database,
        job: impl Future<Output = Result<T, E>>,
    ) -> Result<Result<T, E>, Fault> {
        send!(self, "{begin}");
        let outcome = self.read(database, job)?;
        if self.rings.get() {
            send!(self, "SELECT {ring}", self.workflow);
        }
        send!(self, if outcome.is_ok() { "COMMIT" } else { "ROLLBACK" });
        match self.flush(database) {
            Ok(()) => Ok(outcome),
            Err(fault) if fault.cause == Cause::Silence => Err(Fault { cause: Cause::Doubt, ..fault }),
            Err(fault) => Err(fault),
        }
    }
}

impl Rows<'_> {
    pub(super) async fn one(self) -> Option<Row> {
        self.await.pop()
    }
}

impl Future for Rows<'_> {
    type Output = Vec<Row>;

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Vec<Row>> {
        self.0.answers.borrow_mut().get_mut(self.1).map(std::mem::take).map_or(Poll::Pending, Poll::Ready)
    }
}

/// Runs jobs side by side, always in the order given. Unlike `join_all`, it needs no waker.
pub(super) async fn all<F: Future>(jobs: impl IntoIterator<Item = F>) -> Vec<F::Output> {
    let mut jobs = Vec::from_iter(jobs.into_iter().map(|job| (Box::pin(job), None)));
    poll_fn(|task| {
        for (job, output) in jobs.iter_mut().filter(|(_, output)| output.is_none()) {
            if let Poll::Ready(value) = job.as_mut().poll(task) {
                *output = Some(value);
            }
        }
        if jobs.iter().all(|(_, output)| output.is_some()) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
    jobs.into_iter().filter_map(|(_, output)| output).collect()
}
