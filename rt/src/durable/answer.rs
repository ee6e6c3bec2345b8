//! What a host asks of its node, and the answer that its `Case` waits for.

use std::convert::identity;
use std::ops::ControlFlow;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use parking_lot::Mutex;

use super::Failure;
use super::batch::{Batch, Job};
use super::codec::Codec;
use super::journal::waits::Signal;
use super::mailbox::{Mailbox, Request};
use super::notice::Notice;
use super::tables::cases::{self, Outcome};
use crate::calculus::envelope::refused;
use crate::error::{Error, ErrorKind, Losses};
use crate::executor::simulator::Driver;
use crate::primitives::door;

const MAX_ID_BYTES: usize = 256;

/// A `#[durable]` method as the host calls it. Inside the workflow it takes `A` and gives `R`; the host sees
/// `H` and `T`.
pub struct DurableEntry<A, R, H, T> {
    /// The method.
    pub method: u32,
    /// How its arguments are stored.
    pub of_arguments: Codec<A>,
    /// How its result is.
    pub of_result: Codec<R>,
    /// Whether arguments that are written differently are the same, as two hash maps may be.
    pub are_equal: fn(&A, &A) -> bool,
    /// Turns the arguments of a refused call back into the host's.
    pub give_back: fn(A) -> H,
    /// Turns the result into the host's.
    pub claim: fn(R) -> T,
}

type Comparison = Box<dyn Fn(&str, &str) -> Option<bool> + Send + Sync>;

/// A call of a durable method.
pub(super) struct Call {
    pub(super) id: String,
    pub(super) method: u32,
    /// The text of the arguments, until the call is on record.
    pub(super) request: Mutex<String>,
    are_equal: Comparison,
    pub(super) recorded: Notice<Result<(), Failure>>,
    pub(super) outcome: Notice<Outcome>,
}

impl Call {
    pub(super) fn refuse(&self, failure: &Failure) {
        self.recorded.post(Err(failure.clone()));
    }

    pub(super) fn has_arguments(&self, stored: &str) -> bool {
        let own = self.request.lock().clone();
        door::contain(|| (self.are_equal)(&own, stored)).flatten() == Some(true)
    }
}

/// Any other request of the host's.
pub(super) trait Question: Send {
    /// The case that it is about, if any.
    fn id(&self) -> &str;
    /// Gives what to do after the commit.
    fn ask<'a>(&'a self, batch: &'a Batch) -> Job<'a, Box<dyn FnOnce()>>;
    /// If not, it is to be asked again.
    fn is_answered(&self) -> bool;
    fn refuse(&self, failure: &Failure);
}

/// One transaction's part of an answer: all of it, or what to go on from in the next.
pub(crate) type Progress<T> = ControlFlow<Result<T, Failure>, T>;

struct Asked<T, F> {
    id: String,
    ask: F,
    so_far: Arc<Mutex<Option<T>>>,
    answer: Arc<Notice<Result<T, Failure>>>,
}

impl<T, F> Question for Asked<T, F>
where
    T: Clone + Send + Sync + 'static,
    F: AsyncFn(&Batch, &str, Option<T>) -> Progress<T> + Send,
{
    fn id(&self) -> &str {
        &self.id
    }

    fn ask<'a>(&'a self, batch: &'a Batch) -> Job<'a, Box<dyn FnOnce()>> {
        let (so_far, answer, before) = (self.so_far.clone(), self.answer.clone(), self.so_far.lock().clone());
        Box::pin(async move {
            let progress = (self.ask)(batch, &self.id, before).await;
            Box::new(move || match progress {
                ControlFlow::Continue(part) => *so_far.lock() = Some(part),
                ControlFlow::Break(all) => answer.post(all),
            }) as Box<dyn FnOnce()>
        })
    }

    fn is_answered(&self) -> bool {
        self.answer.get().is_some()
    }

    fn refuse(&self, failure: &Failure) {
        self.answer.post(Err(failure.clone()));
    }
}

type Pending<T> = Pin<Box<dyn Future<Output = Result<T, Error>> + Send>>;

/// The part of a `Case` that is about the database.
pub(crate) struct Answer<T> {
    /// `None` if there is nothing to wait for.
    mailbox: Option<Arc<Mailbox>>,
    call: Option<Arc<Call>>,
    /// Locked only to make it `Sync`.
    pending: Mutex<Pending<T>>,
}

impl<T> Answer<T> {
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<Result<T, Error>> {
        self.pending.get_mut().as_mut().poll(&mut Context::from_waker(waker))
    }

    pub(crate) fn simulation(&self) -> Option<&Arc<Driver>> {
        self.mailbox.as_ref()?.world.simulation()
    }

    fn call(&self) -> Option<(&Arc<Mailbox>, &Arc<Call>)> {
        self.mailbox.as_ref().zip(self.call.as_ref())
    }

    pub(crate) fn name(&self) -> String {
        self.call().map_or_else(|| "a request".to_owned(), |(mailbox, call)| mailbox.plan.method_name(call.method))
    }

    pub(crate) fn cancel(&self) {
        self.call().inspect(|&(mailbox, call)| mailbox.post(Request::Cancel(call.clone())));
    }

    pub(crate) fn abandon(&self) {
        let waiting = self.call().filter(|(_, call)| call.outcome.get().is_none());
        waiting.inspect(|&(mailbox, call)| mailbox.post(Request::Forget(call.clone())));
    }

    pub(crate) fn recorded(&self) -> Answer<()> {
        let Some((mailbox, call)) = self.call().map(|(mailbox, call)| (mailbox, call.clone())) else {
            return Answer::ready();
        };
        mailbox.answer(None, async move { Ok(call.recorded.read().await.clone()?) })
    }
}

impl Answer<()> {
    pub(crate) fn ready() -> Self {
        Self { mailbox: None, call: None, pending: Mutex::new(Box::pin(std::future::ready(Ok(())))) }
    }
}

fn check(id: &str) -> Result<(), Failure> {
    if (1..=MAX_ID_BYTES).contains(&id.len()) && !id.contains('\0') {
        return Ok(());
    }
    let found = if id.contains('\0') { "a NUL".to_owned() } else { id.len().to_string() };
    let message = format!("a case's id has from 1 to {MAX_ID_BYTES} bytes and no NUL, and this one has {found}");
    Err(Failure::new(ErrorKind::Invalid, message))
}

/// It runs the user's `Serialize` and `Deserialize` in no case's name.
fn encode<T>(codec: &Codec<T>, value: &T, what: impl FnOnce() -> String) -> Result<String, Failure> {
    let text = door::contain(|| (codec.encode)(value).map(|(text, _)| text));
    let text = text.unwrap_or_else(|| Err("writing it panicked".to_owned()));
    text.map_err(|why| Failure::new(ErrorKind::Invalid, format!("{} cannot be recorded: {why}", what())))
}

impl Mailbox {
    fn answer<T>(
        self: &Arc<Self>,
        call: Option<Arc<Call>>,
        pending: impl Future<Output = Result<T, Error>> + Send + 'static,
    ) -> Answer<T> {
        Answer { mailbox: Some(self.clone()), call, pending: Mutex::new(Box::pin(pending)) }
    }

    pub(crate) fn call<A, R, H, T>(
        self: &Arc<Self>,
        id: &str,
        DurableEntry { method, of_arguments, of_result, are_equal, give_back, claim }: DurableEntry<A, R, H, T>,
        arguments: A,
        losses: Losses,
    ) -> Answer<T>
    where
        A: Send + 'static,
        R: 'static,
        H: 'static,
        T: 'static,
    {
        let what = || format!("the arguments of `{}`", self.plan.method_name(method));
        let request = check(id).and_then(|()| encode(&of_arguments, &arguments, what));
        let decode = of_arguments.decode;
        let call = Arc::new(Call {
            id: id.to_owned(),
            method,
            request: Mutex::default(),
            are_equal: Box::new(move |a, b| Some(are_equal(&decode(a).ok()?, &decode(b).ok()?))),
            recorded: Notice::default(),
            outcome: Notice::default(),
        });
        match request {
            Ok(request) => {
                *call.request.lock() = request;
                self.post(Request::Call(call.clone()));
            }
            Err(failure) => call.refuse(&failure),
        }
        self.answer(Some(call.clone()), async move {
            if let Err(failure) = call.recorded.read().await {
                return Err(Error::from(failure.clone()).with_arguments(refused(arguments, give_back, losses)));
            }
            door::discard(arguments);
            let text = call.outcome.read().await.clone()?;
            let result =
                door::contain(|| (of_result.decode)(&text)).unwrap_or_else(|| Err("reading it panicked".to_owned()));
            let misfit = |why| format!("the recorded result of the case {:?} no longer fits: {why}", call.id);
            result.map(claim).map_err(|why| Error::new(ErrorKind::Invalid, misfit(why)))
        })
    }

    /// `ask` is given the id, and what it has come to in earlier transactions.
    fn post_question<T: Clone + Send + Sync + 'static>(
        &self,
        id: Result<&str, Failure>,
        ask: impl AsyncFn(&Batch, &str, Option<T>) -> Progress<T> + Send + 'static,
    ) -> Arc<Notice<Result<T, Failure>>> {
        let answer = Arc::new(Notice::default());
        match id.map(str::to_owned) {
            Ok(id) => self.post(Request::Question(Box::new(Asked {
                id,
                ask,
                so_far: Arc::default(),
                answer: answer.clone(),
            }))),
            Err(failure) => answer.post(Err(failure)),
        }
        answer
    }

    /// Asks about the case `id`, or about none.
    pub(crate) fn ask<T: Clone + Send + Sync + 'static>(
        self: &Arc<Self>,
        id: Option<&str>,
        ask: impl AsyncFn(&Batch, &str, Option<T>) -> Progress<T> + Send + 'static,
    ) -> Answer<T> {
        let answer = self.post_question(id.map_or(Ok(""), |id| check(id).map(|()| id)), ask);
        self.answer(None, async move { Ok(answer.read().await.clone()?) })
    }

    pub(crate) fn signal<W, S: Signal<W>>(self: &Arc<Self>, id: &str, signal: S, losses: Losses) -> Answer<()> {
        let value = check(id).and_then(|()| encode(&S::CODEC, signal.value(), || format!("the signal `{}`", S::NAME)));
        let (id, value) = value.map_or_else(|failure| (Err(failure), String::new()), |value| (Ok(id), value));
        let send =
            async move |batch: &Batch, id: &str, _| ControlFlow::Break(cases::signal(batch, id, S::NAME, &value).await);
        let answer = self.post_question(id, send);
        self.answer(None, async move {
            let sent = answer.read().await.clone();
            sent.map_err(|failure| Error::from(failure).with_arguments(refused(signal, identity, losses)))
        })
    }
}
