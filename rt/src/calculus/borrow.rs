//! The `with` of a pool: the wait for its units, and the guard that frees them.

use std::convert::Infallible;
use std::future::poll_fn;
use std::ops::{Deref, DerefMut};
use std::pin::pin;
use std::sync::Arc;
use std::task::{self, Poll, Waker};
use std::time::Instant;

use smallvec::SmallVec;

use super::case::News;
use super::context::Context;
use super::held::Held;
use super::keyed::{Keyed, Member};
use super::pools::Books;
use super::salvage;
use super::thread::Thread;
use crate::books::payload::{Bag, Shelf, Token, Units};
use crate::books::plan::HoldPlan;
use crate::books::pool::{Claim, Group};
use crate::books::store::Resource;
use crate::error::ErrorKind;
use crate::observe::Direction;
use crate::primitives::door;
use crate::primitives::sync::{MutexGuard, Ordering};
use crate::primitives::wakers::Watch;
use crate::source::Source;

/// The variable of a pool's block. Its units are freed when it is dropped.
pub struct Borrowed<'c, R: Resource> {
    held: Held<R>,
    /// `None` if another variable of the same `with` frees them.
    block: Option<Block<'c>>,
}

/// The same, for a pool with a source.
pub struct Sourced<'c, R: Resource<Bag = Units<S::Item>>, S: Source> {
    held: Held<R>,
    source: Arc<S>,
    block: Block<'c>,
}

/// An open block in the books.
struct Block<'c> {
    context: &'c Context,
    claim: Claim,
    member: Option<Member>,
    is_open: bool,
}

impl Context {
    /// Unlocks a group, and wakes all whom a change to it lets go.
    #[inline(always)]
    fn review(&self, group: MutexGuard<'_, Group<Waker>>) {
        if group.has_waiters() {
            self.grant(group);
        }
    }

    fn grant(&self, mut group: MutexGuard<'_, Group<Waker>>) {
        let mut granted = SmallVec::<[Waker; 1]>::new();
        while let Some((claim, waker)) = group.next_grant() {
            self.workflow().pools.waiting[claim.hold.store as usize].fetch_sub(1, Ordering::Relaxed);
            granted.push(waker);
        }
        drop(group);
        granted.into_iter().for_each(Waker::wake);
    }

    #[inline]
    fn claim(&self, hold: &'static HoldPlan, amount: u64) -> Claim {
        Claim { case: std::ptr::from_ref(&*self.case).addr(), hold, amount }
    }
}

impl Block<'_> {
    #[inline]
    fn close(&mut self, stow: impl FnOnce(&mut Shelf)) {
        let (context, claim @ Claim { hold, amount, .. }) = (self.context, self.claim);
        if std::mem::take(&mut self.is_open) {
            context.report_move(hold.store, &[amount], Direction::Release);
            let mut group = context.workflow().books(hold, self.member.as_ref()).lock();
            stow(&mut group.pool(hold.lane).shelf);
            group.close(claim);
            context.review(group);
        }
    }
}

impl Drop for Block<'_> {
    #[inline]
    fn drop(&mut self) {
        self.close(|_| {});
    }
}

/// A hold in its group's queue. Dropping it withdraws it.
struct Wait<'a> {
    context: &'a Context,
    books: &'a Books,
    claim: Claim,
    ticket: Option<u32>,
    since: Instant,
    watch: Watch<'a, News>,
}

impl<'a> Wait<'a> {
    /// Leaves the queue if the block has been opened, and gives the group.
    fn collect(&mut self) -> Option<MutexGuard<'a, Group<Waker>>> {
        let (waited, mut group) = (self.context.now() - self.since, self.books.lock());
        let ticket = self.ticket.take_if(|ticket| group.is_granted(*ticket))?;
        group.leave(ticket, waited);
        Some(group)
    }
}

impl Drop for Wait<'_> {
    fn drop(&mut self) {
        let Some(ticket) = self.ticket else { return };
        let (waited, mut group) = (self.context.now() - self.since, self.books.lock());
        if group.is_granted(ticket) {
            group.close(self.claim);
        } else {
            self.context.workflow().pools.waiting[self.claim.hold.store as usize].fetch_sub(1, Ordering::Relaxed);
        }
        group.leave(ticket, waited);
        self.context.review(group);
    }
}

impl<'c> Thread<'c> {
    /// Waits until the block of `claim` is open, and gives what `draw` takes from the pool's shelf. The thread
    /// leaves its actor only once it is in the queue, so that calls queue in the order that they started.
    #[inline]
    async fn open<T>(
        &mut self,
        claim: Claim,
        member: Option<Member>,
        draw: impl Fn(&mut Shelf, u64) -> T,
    ) -> (T, Block<'c>) {
        let (context, Claim { hold, amount, .. }) = (self.context, claim);
        let (books, mut wait) = (context.workflow().books(hold, member.as_ref()), None);
        let drawn = poll_fn(|task| {
            let mut group = std::task::ready!(match &mut wait {
                None => self.ask(books, claim, &mut wait, task),
                Some(wait) => self.ask_again(wait, task),
            });
            let drawn = draw(&mut group.pool(hold.lane).shelf, amount);
            context.review(group);
            Poll::Ready(drawn)
        })
        .await;
        drop(wait);
        context.report_move(hold.store, &[amount], Direction::Hold);
        (drawn, Block { context, claim, member, is_open: true })
    }

    #[inline]
    fn ask<'a>(
        &mut self,
        books: &'a Books,
        claim: Claim,
        wait: &mut Option<Wait<'a>>,
        task: &mut task::Context<'_>,
    ) -> Poll<MutexGuard<'a, Group<Waker>>>
    where
        'c: 'a,
    {
        std::task::ready!(self.may_go_on());
        let mut group = books.lock();
        if group.try_open(claim) {
            return Poll::Ready(group);
        }
        self.start_waiting(books, group, claim, wait, task).map(|never| match never {})
    }

    #[inline(never)]
    fn start_waiting<'a>(
        &mut self,
        books: &'a Books,
        mut group: MutexGuard<'a, Group<Waker>>,
        claim: Claim,
        wait: &mut Option<Wait<'a>>,
        task: &mut task::Context<'_>,
    ) -> Poll<Infallible>
    where
        'c: 'a,
    {
        let (context, store) = (self.context, claim.hold.store);
        let (workflow, size) = (context.workflow(), group.pool(claim.hold.lane).tally.size);
        if claim.amount > size {
            drop(group);
            let (method, amount) =
                (workflow.plan.method_name(claim.hold.method), workflow.plan.amount(store, &[claim.amount]));
            context
                .case
                .fail(ErrorKind::Exhausted, format!("`{method}` holds `{amount}`, but the pool has {size} in all"));
            return self.quit();
        }
        workflow.pools.waiting[store as usize].fetch_add(1, Ordering::Relaxed);
        let ticket = Some(group.enqueue(claim, context.case.is_alone(), task.waker().clone()));
        drop(group);
        context.stop_lingering();
        let watch = context.case.watchers.watch(News::Failure);
        let wait = wait.insert(Wait { context, books, claim, ticket, since: context.now(), watch });
        context.note(|| format!("waits for {}", workflow.plan.amount(store, &[claim.amount])));
        wait.watch.set(task.waker());
        std::task::ready!(self.may_wait_on(task));
        self.queue()
    }

    fn ask_again<'a>(
        &mut self,
        wait: &mut Wait<'a>,
        task: &mut task::Context<'_>,
    ) -> Poll<MutexGuard<'a, Group<Waker>>> {
        std::task::ready!(self.may_wait_on(task));
        wait.collect().map_or_else(|| self.queue(), Poll::Ready)
    }

    /// Holds `amount` of a pool.
    #[inline]
    pub async fn borrow<R: Resource>(&mut self, hold: &'static HoldPlan, amount: usize) -> Borrowed<'c, R> {
        let claim = self.context.claim(hold, amount as u64);
        let (bag, block) = self.open(claim, None, |shelf, amount| R::Bag::draw(shelf, amount)()).await;
        Borrowed { held: counted(claim.amount, bag), block: Some(block) }
    }

    /// Holds `amount` of a pool, and takes as many items from its source.
    pub async fn take<R, S>(&mut self, hold: &'static HoldPlan, amount: usize) -> Result<Sourced<'c, R, S>, S::Error>
    where
        R: Resource<Bag = Units<S::Item>>,
        S: Source,
    {
        let claim = self.context.claim(hold, amount as u64);
        let (source, block) = self.open(claim, None, |shelf, _| shelf.payloads::<Arc<S>>()[0].clone()).await;
        self.leave();
        let mut items = Taken(SmallVec::new());
        for _ in 0..amount {
            items.0.push(self.outside(pin!(source.take())).await?);
        }
        Ok(Sourced { held: counted(claim.amount, items.gather()), source, block })
    }

    /// Holds amounts of one pool of several instances of `A`: in the order of their keys, and all that is
    /// wanted of one at once. So two such holds cannot each have what the other waits for.
    pub async fn borrow_keys<R: Resource<Bag = Token>, A: Keyed, const N: usize>(
        &mut self,
        hold: &'static HoldPlan,
        wanted: [(usize, Member); N],
    ) -> [Borrowed<'c, R>; N] {
        let mut borrowed =
            wanted.each_ref().map(|&(amount, _)| Borrowed { held: counted(amount as u64, Token), block: None });
        let mut order: [usize; N] = std::array::from_fn(|place| place);
        order.sort_by(|&a, &b| wanted[a].1.key::<A>().cmp(wanted[b].1.key::<A>()));
        let instances = || order.chunk_by(|&a, &b| wanted[a].1.address() == wanted[b].1.address());
        let amount =
            |same: &[usize]| same.iter().fold(0, |sum: u64, &place| sum.saturating_add(wanted[place].0 as u64));
        // One that wants too much comes first, to fail before any wait.
        let too_much = instances().find(|same| N > 1 && amount(same) > self.context.workflow().size_for_each_key(hold));
        for same in too_much.into_iter().chain(instances()) {
            let (claim, member) = (self.context.claim(hold, amount(same)), wanted[same[0]].1.clone());
            borrowed[same[0]].block = Some(self.open(claim, Some(member), |_, _| {}).await.1);
        }
        borrowed
    }
}

/// The items of a hold that may yet fail. Those go back unused.
struct Taken<P: Send + 'static>(SmallVec<[P; 1]>);

impl<P: Send + 'static> Taken<P> {
    fn gather(&mut self) -> Units<P> {
        Units::gather(std::mem::take(&mut self.0).into_iter())
    }
}

impl<P: Send + 'static> Drop for Taken<P> {
    /// One by one, for a panic in the midst of another ends the process.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.drain(..).for_each(door::discard);
        } else if !self.0.is_empty() {
            self.gather().discard();
        }
    }
}

#[inline]
fn counted<R: Resource>(amount: u64, bag: R::Bag) -> Held<R> {
    let mut grade = R::Grade::default();
    grade.as_mut()[0] = amount;
    Held::new(grade, None, bag)
}

impl<R: Resource> Drop for Borrowed<'_, R> {
    #[inline]
    fn drop(&mut self) {
        self.held.left = R::Grade::default();
        if let Some(block) = &mut self.block {
            block.close(|shelf| self.held.bag.stow_on_top(shelf));
        }
    }
}

impl<R: Resource<Bag = Units<S::Item>>, S: Source> Drop for Sourced<'_, R, S> {
    /// The items go back before the units do, so that the next hold finds them there.
    fn drop(&mut self) {
        let items = self.held.borrow_out().into_bag();
        let context = self.block.context;
        if salvage::is_on() || context.is_being_cut() || context.case.has_failed() {
            items.into_vec().into_iter().for_each(|item| _ = door::contain(|| self.source.discard(item)));
        } else {
            items.discard();
        }
    }
}

impl<R: Resource> Deref for Borrowed<'_, R> {
    type Target = Held<R>;

    #[inline]
    fn deref(&self) -> &Held<R> {
        &self.held
    }
}

impl<R: Resource> DerefMut for Borrowed<'_, R> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Held<R> {
        &mut self.held
    }
}

impl<R: Resource<Bag = Units<S::Item>>, S: Source> Deref for Sourced<'_, R, S> {
    type Target = Held<R>;

    fn deref(&self) -> &Held<R> {
        &self.held
    }
}

impl<R: Resource<Bag = Units<S::Item>>, S: Source> DerefMut for Sourced<'_, R, S> {
    fn deref_mut(&mut self) -> &mut Held<R> {
        &mut self.held
    }
}
