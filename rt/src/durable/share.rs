//! The hold of a shared pool. It takes its turn in the database, and then the same units of the node's own
//! copy of the pool, which are free by then.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::codec::{self, Recordable};
use super::mailbox::{Mailbox, Request};
use super::notice::Notice;
use crate::books::plan::HoldPlan;
use crate::calculus::case::CaseState;
use crate::calculus::keyed::{Keyed, Member};
use crate::calculus::thread::Thread;
use crate::error::ErrorKind;
use crate::primitives::counted::Counted;

const MAX_KEY_BYTES: usize = 1024;

/// One hold's place in the queue of a shared pool.
pub(super) struct Ticket {
    pub(super) number: i64,
    /// As `Agency.Vendor` or `Account.Turn[7]`.
    pub(super) pool: String,
    pub(super) size: i64,
    pub(super) amount: i64,
    pub(super) granted: Notice<()>,
    case: Counted<CaseState>,
}

impl Ticket {
    pub(super) fn fail(&self, why: &str) {
        let message = format!("`{}` cannot have the shared pool `{}`: {why}", self.case.name(), self.pool);
        self.case.fail(ErrorKind::Unavailable, message);
    }
}

/// Frees its units, or leaves the queue, when it is dropped.
pub struct Share(Arc<Ticket>, Arc<Mailbox>);

impl Drop for Share {
    fn drop(&mut self) {
        let Self(ticket, mailbox) = self;
        mailbox.lease.lock().granted.remove(&ticket.number);
        mailbox.post(Request::Free(ticket.clone()));
    }
}

/// `None` where there is nothing to wait for: for no units, or for more than there are, which the local hold refuses.
async fn take_turn(
    hold: &'static HoldPlan,
    amount: usize,
    instance: Option<(&str, &Member)>,
    thread: &mut Thread<'_>,
) -> Option<Share> {
    let (context, key) = (thread.context(), instance.map(|(key, _)| format!("[{key}]")).unwrap_or_default());
    let mailbox = Mailbox::of(context.case.workflow());
    let (pool, size) = (mailbox.plan.store_name(hold.store) + &key, mailbox.pools[&hold.store]);
    let amount = i64::try_from(amount).ok().filter(|amount| (1..=size).contains(amount))?;
    let (number, case) = (mailbox.tickets.fetch_add(1, Ordering::Relaxed), context.case.clone());
    let share = Share(Arc::new(Ticket { number, pool, size, amount, granted: Notice::default(), case }), mailbox);
    share.1.post(Request::Hold(share.0.clone()));
    let _counted = context.count_wait(hold, amount as u64, instance.map(|(_, member)| member));
    thread.away_for(share.0.granted.read()).await;
    Some(share)
}

/// Waits for `amount` of a shared pool.
pub async fn share(hold: &'static HoldPlan, amount: usize, thread: &mut Thread<'_>) -> Option<Share> {
    take_turn(hold, amount, None, thread).await
}

/// The same for several instances of `A`, in an order that all nodes agree on.
pub async fn share_keys<A: Keyed<Key: Recordable>>(
    hold: &'static HoldPlan,
    wanted: &[(usize, Member)],
    thread: &mut Thread<'_>,
) -> Vec<Share> {
    let (mut by_key, mut shares) = (BTreeMap::new(), Vec::new());
    for (amount, member) in wanted {
        let key = codec::encode(member.key::<A>()).and_then(|(key, _)| match key.len() {
            ..=MAX_KEY_BYTES => Ok(key),
            bytes => Err(format!("it takes {bytes} bytes, and the limit is {MAX_KEY_BYTES}")),
        });
        let refuse =
            |why| thread.context().fail(ErrorKind::Invalid, &format!("names a key that cannot be shared: {why}"));
        let (sum, _) = by_key.entry(key.unwrap_or_else(refuse)).or_insert((0usize, member));
        *sum = sum.saturating_add(*amount);
    }
    for (key, (amount, member)) in &by_key {
        shares.extend(take_turn(hold, *amount, Some((key, member)), thread).await);
    }
    shares
}
