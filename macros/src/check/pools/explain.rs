//! What is wrong with a program's pools, told as the chain of blocks and calls that leads to it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::waits::Node;
use super::{Analysis, HoldFindings};
use crate::calculus::{HoldId, PoolHold};
use crate::fault::Code;
use crate::program::Store;

/// No message shows more blocks than this.
const MAX_LINKS: usize = 6;

/// One block that waits for a hold, and the nodes from the one to the other.
struct Link {
    from: HoldId,
    through: Vec<usize>,
    to: HoldId,
}

impl Analysis<'_> {
    fn hold(&self, id: HoldId) -> &PoolHold {
        &self.checker.calculus.holds[id]
    }

    fn is_hold(&self, node: usize) -> bool {
        matches!(self.waits.nodes[node], Node::Hold(_))
    }

    fn need(&self, node: usize, store: Store) -> u64 {
        self.needs[node].get(&store).copied().unwrap_or(0)
    }

    /// One message is enough for a group: mending it changes all that could be said of the rest.
    pub(super) fn judge(&self, found: &[HoldFindings]) {
        let (program, mut at_fault) = (self.checker.program, BTreeSet::new());
        let holds = || found.iter().enumerate().map(|(id, found)| (id, self.hold(id), found));
        for (id, hold, found) in holds() {
            let is_uncounted =
                hold.amount.is_none() || program.is_keyed(hold.store.actor) || program.is_shared(hold.store);
            if is_uncounted && found.is_on_a_cycle && at_fault.insert(found.group) {
                self.out_of_order(id);
            }
        }
        for (id, hold, found) in holds() {
            if self.direct.is_recursive(id) && hold.amount > Some(0) && at_fault.insert(found.group) {
                self.grows(id);
            }
        }
        let mut by_need: Vec<_> = holds().filter(|(_, hold, _)| !program.actors[hold.store.actor].is_faulty).collect();
        by_need.sort_by_key(|&(id, hold, _)| std::cmp::Reverse(self.need(id, hold.store)));
        for (id, hold, found) in by_need {
            let owned = program.owned(hold.store).map(|owned| owned.grade[0]);
            if owned < Some(self.need(id, hold.store)) && at_fault.insert(found.group) {
                self.falls_short(id);
            }
        }
    }

    /// The shortest way from the block of `from` to a hold that `is_goal`, by nodes that `may_pass`.
    fn link(&self, from: HoldId, may_pass: impl Fn(usize) -> bool, is_goal: impl Fn(HoldId) -> bool) -> Option<Link> {
        let (mut came_from, mut pending) = (BTreeMap::new(), VecDeque::from([from]));
        while let Some(node) = pending.pop_front() {
            for next in self.successors(node).filter(|&next| may_pass(next)) {
                if self.is_hold(next) && is_goal(next) {
                    let mut through: Vec<usize> =
                        std::iter::successors(Some(node), |at| came_from.get(at).copied()).collect();
                    through.reverse();
                    return Some(Link { from, through, to: next });
                }
                if !self.is_hold(next) && !came_from.contains_key(&next) {
                    came_from.insert(next, node);
                    pending.push_back(next);
                }
            }
        }
        None
    }

    /// As `Db.Conn^1`, `Account[..].Turn` or `Db.Byte`.
    fn what(&self, id: HoldId) -> String {
        let (program, &PoolHold { store, amount, .. }) = (self.checker.program, self.hold(id));
        match amount {
            _ if program.is_keyed(store.actor) => {
                let grade = amount.filter(|&amount| amount > 1).map_or(String::new(), |amount| format!("^{amount}"));
                format!("{}[..].{}{grade}", program.actor_name(store.actor), program.resource_name(store.resource))
            }
            Some(amount) => program.show_amount(store, &[amount]),
            None => program.store_name(store),
        }
    }

    /// Shows how a block comes to wait for a hold, and ends with `ending`.
    fn show(&self, code: Code, link: &Link, ending: &str) {
        let (program, faults) = (self.checker.program, self.checker.faults);
        let step = |pair: &[usize]| match self.waits.nodes[pair[1]] {
            Node::Method(callee) | Node::Calls(callee) => {
                Some((*self.waits.calls.get(&(pair[0], pair[1]))?, program.method_name(callee)))
            }
            _ => None,
        };
        let calls: Vec<_> = link.through.windows(2).filter_map(step).collect();
        if let [(span, first), later @ ..] = &calls[..] {
            let onward = match later {
                [] => String::new(),
                [(_, last)] => format!(", which awaits `{last}`"),
                [.., (_, last)] => format!(", which through other calls awaits `{last}`"),
            };
            faults.report(
                code,
                *span,
                format!("... while it has `{}`, it awaits this call of `{first}`{onward} ...", self.what(link.from)),
            );
        }
        let (to, lead) = (self.hold(link.to), if calls.is_empty() { "inside that block, " } else { "and " });
        faults.report(
            code,
            to.span,
            format!("... {lead}`{}` holds `{}` here{ending}", program.method_name(to.method), self.what(link.to)),
        );
    }

    fn show_chain(&self, code: Code, links: &[Link], remedy: &str) {
        let Some((last, earlier)) = links.split_last() else { return };
        for (place, link) in earlier.iter().enumerate().take(MAX_LINKS) {
            self.show(code, link, " ...");
            if let Some(next) = links.get(place + 1).filter(|next| next.from != link.to) {
                let method = self.checker.program.method_name(self.hold(next.from).method);
                self.checker.faults.report(
                    code,
                    self.hold(next.from).span,
                    format!("... meanwhile `{method}` may hold `{}` here ...", self.what(next.from)),
                );
            }
        }
        self.show(code, last, &format!("; {remedy}"));
    }

    fn falls_short(&self, id: HoldId) {
        let (program, hold) = (self.checker.program, self.hold(id));
        let (store, need) = (hold.store, self.need(id, hold.store));
        let (actor, pool) = (program.actor_name(store.actor), program.resource_name(store.resource));
        let (owned, dots) = program
            .owned(store)
            .map_or((None, ""), |owned| (Some(owned.grade[0]), if owned.or_more { ".." } else { "" }));
        let has = owned.map_or(format!("`{actor}` owns no `{pool}`"), |owned| {
            format!("`{actor}` owns only `{pool}^{owned}{dots}`")
        });
        let (more, method) = (format!("`owns {pool}^{}{dots}`", need.max(1)), program.method_name(hold.method));
        if let Some(other) = program.owned_elsewhere(store) {
            let otherwise =
                if program.may_own(store) { format!(", or else give `{actor}` {more}") } else { String::new() };
            let message = format!(
                "`{method}` holds `{}`, but {has}; write `hold {}`{otherwise}",
                self.what(id),
                program.held_name(other),
            );
            return self.checker.faults.report(Code::Shortage, hold.span, message);
        }

        let next_link = |from: HoldId| {
            let rest = self.headroom(from).get(&store).copied().filter(|&rest| rest > 0)?;
            self.link(from, |node| self.need(node, store) == rest, |hold| hold != from)
        };
        let links: Vec<Link> =
            std::iter::successors(next_link(id), |link| next_link(link.to)).take(MAX_LINKS).collect();
        if links.is_empty() {
            let message = format!("`{method}` holds `{}`, but {has}; give it {more}", self.what(id));
            return self.checker.faults.report(Code::Shortage, hold.span, message);
        }
        let message = format!(
            "this block of `{method}` may need {need} of `{actor}.{pool}` at once, and would wait for ever: {has} ..."
        );
        self.checker.faults.report(Code::Shortage, hold.span, message);
        let remedy =
            format!("give `{actor}` {more}, end the outer block before this, or lend it what the outer block has");
        self.show_chain(Code::Shortage, &links, &remedy);
    }

    fn grows(&self, id: HoldId) {
        let (program, hold) = (self.checker.program, self.hold(id));
        let message = format!(
            "this block of `{}` may wait for itself, and each level keeps `{}`, so no pool is large enough ...",
            program.method_name(hold.method),
            self.what(id),
        );
        self.checker.faults.report(Code::Unbounded, hold.span, message);
        let links = self.cycle(id, |hold| hold, |node| self.direct.same_component(id, node));
        self.show_chain(Code::Unbounded, &links, "end the block before the call, or hold once and lend it down");
    }

    fn out_of_order(&self, id: HoldId) {
        let (program, hold) = (self.checker.program, self.hold(id));
        let links = self.cycle(id, |hold| self.anchor(hold), |_| true);
        let Some((first, last)) = links.first().zip(links.last()) else { return };
        let (name, is_keyed) = (program.store_name(hold.store), program.is_keyed(hold.store.actor));
        let why = if is_keyed {
            "which has keys"
        } else if program.is_shared(hold.store) {
            "which other nodes share"
        } else {
            "whose amount is known only at run time"
        };
        let message = format!(
            "cases could wait for each other for ever, since rao can keep no spare of `{name}`, {why}: `{}` holds `{}` here ...",
            program.method_name(self.hold(first.from).method),
            self.what(first.from),
        );
        self.checker.faults.report(Code::Order, self.hold(first.from).span, message);
        let remedy = match links.len() {
            1 if is_keyed => {
                let (actor, pool) = (program.actor_name(hold.store.actor), program.resource_name(hold.store.resource));
                format!(
                    "end the first block before this, or take both in one `with a = hold {actor}[x].{pool}, b = hold {actor}[y].{pool}`, which goes in key order"
                )
            }
            1 => "hold the sum of the two at once, or end the first block before this".to_owned(),
            _ => format!(
                "move this hold ahead of the block of `{}`, or after its end, so that every case takes the pools in one order",
                self.what(last.from)
            ),
        };
        self.show_chain(Code::Order, &links, &remedy);
        if !is_keyed && !links.iter().any(|link| link.from == id || link.to == id) {
            self.checker.faults.report(Code::Order, hold.span, "... this is the hold whose amount is not known");
        }
    }

    /// The shortest cycle through the holds that have the same `identity` as `start`, by nodes that `may_pass`.
    fn cycle(&self, start: HoldId, identity: impl Fn(HoldId) -> usize, may_pass: impl Fn(usize) -> bool) -> Vec<Link> {
        let mut alike: BTreeMap<usize, Vec<HoldId>> = BTreeMap::new();
        (0..self.checker.calculus.holds.len()).for_each(|hold| alike.entry(identity(hold)).or_default().push(hold));
        // For each identity that has been reached, the block and the hold by which it was.
        let (mut reached, mut seen) = (BTreeMap::new(), BTreeSet::new());
        let mut pending: VecDeque<(HoldId, usize)> = alike[&identity(start)].iter().map(|&hold| (hold, hold)).collect();
        while let Some((block, node)) = pending.pop_front().filter(|_| !reached.contains_key(&identity(start))) {
            for next in self.successors(node).filter(|&next| may_pass(next) && seen.insert(next)) {
                if !self.is_hold(next) {
                    pending.push_front((block, next));
                } else if let Entry::Vacant(entry) = reached.entry(identity(next)) {
                    entry.insert((block, next));
                    pending.extend(alike[&identity(next)].iter().map(|&hold| (hold, hold)));
                }
            }
        }
        let earlier = |&(block, _): &(HoldId, HoldId)| {
            reached.get(&identity(block)).copied().filter(|_| identity(block) != identity(start))
        };
        let mut steps: Vec<(HoldId, HoldId)> =
            std::iter::successors(reached.get(&identity(start)).copied(), earlier).collect();
        steps.reverse();
        steps.into_iter().filter_map(|(block, goal)| self.link(block, &may_pass, |hold| hold == goal)).collect()
    }
}
