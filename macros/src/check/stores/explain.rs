//! Judges signatures and entries, and says where a walk went wrong.

use std::collections::BTreeSet;

use proc_macro2::Span;

use super::walk::{Misfit, Mode, Snag, Taker};
use super::{HUGE, INF, Level, NEVER, Problem, level, value};
use crate::calculus::{RoutineId, RoutineKind};
use crate::fault::Code;
use crate::grade::Lane;

/// A long chain of calls is shown by its two ends.
const CALLS_SHOWN: usize = 6;

/// The way from a routine down to where its walk is undefined.
struct Trail {
    /// The last is the cause, and each before it is a call that leads there.
    snags: Vec<(RoutineId, Snag)>,
}

impl Problem<'_> {
    fn report(&self, code: Code, span: Span, message: impl std::fmt::Display) {
        self.checker.faults.report(code, span, message);
    }

    fn store_name(&self) -> String {
        self.checker.program.store_name(self.store)
    }

    /// A lane's grade on its own, or in its place in a product: `2`, `(2, _)`.
    fn grade(&self, level: Level) -> String {
        let (name, lanes) = (self.lane.name(value(level)), self.checker.program.algebra(self.store).lanes.len());
        let parts: Vec<&str> = (0..lanes).map(|lane| if lane == self.index { &name } else { "_" }).collect();
        if lanes == 1 { name } else { format!("({})", parts.join(", ")) }
    }

    /// As `Db.Conn^2`.
    pub(super) fn amount(&self, level: Level) -> String {
        format!("{}^{}", self.store_name(), self.grade(level))
    }

    /// As "`Db.Conn^2`", or "no `Db.Conn`".
    fn some(&self, level: Level) -> String {
        if level == 0 { format!("no `{}`", self.store_name()) } else { format!("`{}`", self.amount(level)) }
    }

    fn is_plain_count(&self) -> bool {
        self.checker.program.algebra(self.store).is_count()
    }

    /// Whether the body of a routine meets its signature.
    pub(super) fn judge(&self, routine: RoutineId) -> bool {
        let (signature, name) = (self.signature(routine), self.checker.routine_name(routine));
        let outcome = self.walk(routine, signature.requires, Mode::Strict);
        let method = self.checker.program.methods.get(routine);
        let span = self.checker.calculus.routines[routine].span;
        let annotation = |context: Option<&(Span, _)>| context.map_or(span, |(span, _)| *span);
        if let Some(snag) = outcome.snag {
            let trail = self.trail(routine, snag);
            if let Some(pinned) = method.and_then(|method| method.requires.as_ref()) {
                let declared = self.some(signature.requires);
                self.report(
                    Code::Signature,
                    pinned.0,
                    format!("{name} is declared to require {declared}, which is not enough for its body ..."),
                );
                self.tell(&trail, Some(Code::Signature), "raise the `requires`, or remove it to have it inferred");
            } else {
                self.tell(&trail, None, "no grade of the algebra is enough");
            }
        } else if let Some(misfit) = outcome.misfit {
            self.tell_misfit(&misfit);
        } else if signature.provides != NEVER && !self.le(signature.provides, outcome.left)
            || signature.provides == NEVER && outcome.left != NEVER
        {
            let (declared, left) = (self.some(signature.provides), self.some(outcome.left));
            let at = annotation(method.and_then(|method| method.provides.as_ref()));
            self.report(Code::Signature, at, format!("{name} is declared to provide {declared}, but its body leaves {left}; declare that, or remove the `provides` to have it inferred"));
        } else {
            return true;
        }
        false
    }

    fn tell_misfit(&self, misfit: &Misfit) {
        let (provided, wanted) = (self.some(misfit.provided), self.some(misfit.wanted));
        if misfit.is_declared {
            let message = format!(
                "this future provides {provided}, but the `Fut` that it is passed as declares {wanted}; make the two agree"
            );
            self.report(Code::Signature, misfit.span, message);
        } else {
            let message = format!(
                "on this path the future provides {provided}, and on another {wanted}; await it inside each branch, or make them equal"
            );
            self.report(Code::Imbalance, misfit.span, message);
        }
    }

    /// T-conf: whether `owns` covers an entry. A cause that many entries share is `explained` once.
    pub(super) fn judge_entry(&self, routine: RoutineId, explained: &mut BTreeSet<RoutineId>) {
        let program = self.checker.program;
        let (stock, requires) = (level(program.stock(self.store)[self.index]), self.signature(routine).requires);
        let entry = &self.checker.calculus.routines[routine];
        let is_endless = requires == INF
            || matches!(self.lane, Lane::Finite(table) if table.is_built_in && self.lane.name(value(requires)) == "inf");
        if self.difference(stock, requires).is_some()
            || (program.methods[entry.method].waiver.covers(self.store) && !is_endless)
        {
            return;
        }
        let trail = self.first_snag(routine, stock).map(|snag| self.trail(routine, snag));
        if let Some((culprit, Snag::Uneven(_) | Snag::Swells(_) | Snag::Dwindles(..) | Snag::Recursion(_))) =
            trail.as_ref().and_then(|trail| trail.snags.last())
        {
            if explained.insert(*culprit) {
                trail.iter().for_each(|trail| self.tell(trail, None, ""));
            }
            return;
        }
        let (name, owner) = (self.checker.routine_name(routine), program.actor_name(self.store.actor));
        let needs = match requires {
            1 if self.is_plain_count() => format!("1 `{}`", self.store_name()),
            2..INF if self.is_plain_count() => format!("{requires} `{}` at once", self.store_name()),
            _ => format!("`{}`", self.amount(requires)),
        };
        let owns = match stock {
            0 => "none".to_owned(),
            _ if self.is_plain_count() => stock.to_string(),
            _ => format!("only `{}`", self.grade(stock)),
        };
        self.report(Code::Shortage, entry.span, format!("{name} needs {needs}, but `{owner}` owns {owns}"));
        let remedy = self.remedy(routine, requires);
        trail.iter().for_each(|trail| self.tell(trail, Some(Code::Shortage), &remedy));
    }

    /// How an entry can come to have what it `requires`.
    fn remedy(&self, entry: RoutineId, requires: Level) -> String {
        let (program, store) = (self.checker.program, self.store);
        let (owner, resource, owned) =
            (program.actor_name(store.actor), program.resource_name(store.resource), program.owned(store));
        let is_open = owned.is_some_and(|owned| owned.or_more) && requires != INF;
        let more = format!("`{resource}^{}{}`", self.grade(requires), if is_open { ".." } else { "" });
        match program.owned_elsewhere(store) {
            Some(other) => format!(
                "if `{0}` is meant, write `hold {0}`, or else let `{owner}` own {more}",
                program.store_name(other)
            ),
            None if is_open => {
                format!("own {more}, or leave it to run time with `#[check_at_admission({})]`", self.store_name())
            }
            None if owned.is_some() && self.checker.own_actor(entry) == store.actor => format!("own {more}"),
            None => format!("let `{owner}` own {more}"),
        }
    }

    fn first_snag(&self, routine: RoutineId, from: Level) -> Option<Snag> {
        self.causes.get(&routine).cloned().or_else(|| self.walk(routine, from, Mode::Strict).snag)
    }

    fn trail(&self, routine: RoutineId, snag: Snag) -> Trail {
        let (mut snags, mut seen) = (vec![(routine, snag)], BTreeSet::from_iter([routine]));
        while let Some(&(_, Snag::Short { taker, found, .. })) = snags.last()
            && let Some((callee, copies)) = taker.call.filter(|(callee, _)| self.pins(*callee).0.is_none())
        {
            if !seen.insert(callee) {
                // A finite algebra has no other sign that a need grows.
                if let Some((_, last)) = snags.last_mut().filter(|_| !self.lane.is_count()) {
                    *last = Snag::Recursion(taker);
                }
                break;
            }
            // Of several copies, each may fit on its own: then follow one from nothing.
            let starts = [found.clamp(0, HUGE), 0];
            let Some(snag) =
                starts[..1 + usize::from(copies > 1)].iter().find_map(|&from| self.first_snag(callee, from))
            else {
                break;
            };
            snags.push((callee, snag));
        }
        Trail { snags }
    }

    /// Reports a trail, one message a place. `code` overrides that of the cause.
    fn tell(&self, trail: &Trail, code: Option<Code>, remedy: &str) {
        let store = self.store_name();
        let exact = "make both leave the same, or declare the resource `#[must_use]` and `<Bounded>`, under which branches may differ";
        match trail.snags.last() {
            Some((_, Snag::Uneven(paths))) => {
                let [(less_at, less), (more_at, more)] =
                    if paths[0].1 <= paths[1].1 { *paths } else { [paths[1], paths[0]] };
                let code = code.unwrap_or(Code::Imbalance);
                if self.lane.is_count() {
                    self.report(
                        code,
                        less_at,
                        format!("this path leaves {} fewer `{store}` in the store than another ...", more - less),
                    );
                } else {
                    self.report(
                        code,
                        less_at,
                        format!(
                            "this path leaves {} in the store, and another leaves {} ...",
                            self.some(less),
                            self.some(more)
                        ),
                    );
                }
                let is_declared = matches!(self.lane, Lane::Finite(table) if !table.is_built_in);
                let remedy = if is_declared { "no greatest grade is below both, so make them equal" } else { exact };
                self.report(code, more_at, format!("... which is this one; {remedy}"));
            }
            Some((_, Snag::Swells(span))) => {
                let message = format!(
                    "each round of this loop adds to `{store}`, so what it leaves depends on how often it goes round; declare the resource `#[must_use]` and `<Bounded>`"
                );
                self.report(code.unwrap_or(Code::Imbalance), *span, message);
            }
            Some((_, Snag::Dwindles(span, taker))) => {
                let code = code.unwrap_or(Code::Unbounded);
                self.report(
                    code,
                    *span,
                    format!(
                        "each round of this loop takes `{store}` and does not give it all back, so no stock is enough"
                    ),
                );
                match taker {
                    Some(Taker { span, call: None, .. }) => self.report(
                        code,
                        *span,
                        "... it is held here; release it before the next round, or let the host make one call a round",
                    ),
                    Some(Taker { span, call: Some((callee, _)), .. }) => {
                        let signature = self.signature(*callee);
                        let why = match self.difference(signature.provides, signature.requires) {
                            Some(_) => {
                                "gives it back only once it is awaited; await it in the same round, or use `parallel N for`"
                            }
                            None => {
                                "provides less than it requires; let it release what it holds, or let the host make one call a round"
                            }
                        };
                        self.report(code, *span, format!("... {} {why}", self.callee(*callee, 1)));
                    }
                    None => {}
                }
            }
            Some((routine, Snag::Recursion(call))) => {
                let name = self.checker.routine_name(*routine);
                let message = format!(
                    "each time {name} comes round through this call it needs more `{store}`, so no stock is enough; give back what it takes before it recurses"
                );
                self.report(code.unwrap_or(Code::Unbounded), call.span, message);
            }
            _ => self.tell_shortage(trail, code.unwrap_or(Code::Shortage), remedy),
        }
    }

    fn callee(&self, callee: RoutineId, copies: u64) -> String {
        match self.checker.calculus.routines[callee].kind {
            RoutineKind::Copy => format!("this `parallel`, with {copies} in flight,"),
            _ => format!("this call to {}", self.checker.routine_name(callee)),
        }
    }

    fn tell_shortage(&self, trail: &Trail, code: Code, remedy: &str) {
        let (mut is_advised, mut taken) = (false, 0);
        for (place, (_, snag)) in trail.snags.iter().enumerate() {
            let Snag::Short { taker, earlier, unawaited, .. } = snag else { continue };
            let is_last = place + 1 == trail.snags.len();
            if place >= CALLS_SHOWN && !is_last {
                continue;
            }
            for other in earlier {
                let which = match (taken, other.amount) {
                    (0, 1) if self.is_plain_count() => "the first is".to_owned(),
                    (_, 1) if self.is_plain_count() => "another is".to_owned(),
                    _ => format!("`{}` is", self.amount(other.amount)),
                };
                let how = other.call.map_or("held here".to_owned(), |(callee, copies)| {
                    format!("taken by {}", self.callee(callee, copies))
                });
                self.report(
                    code,
                    other.span,
                    format!("{}{which} {how} ...", if taken + place == 0 { "" } else { "... " }),
                );
                taken += 1;
            }
            if is_advised && earlier.is_empty() && taker.call.is_none() {
                return self.report(code, taker.span, "... it is held here");
            }
            let subject = taker.call.map_or("this `hold`".to_owned(), |(callee, copies)| self.callee(callee, copies));
            let quantity = match taker.amount {
                1 if self.is_plain_count() => if earlier.is_empty() { "it" } else { "another" }.to_owned(),
                _ if self.is_plain_count() && !earlier.is_empty() => format!("{} more", self.grade(taker.amount)),
                _ => format!("`{}`", self.amount(taker.amount)),
            };
            let advice = match (unawaited.and_then(|call| call.call), earlier.last()) {
                _ if is_advised => None,
                _ if taker.call.is_some_and(|(_, copies)| copies > 1) => {
                    Some(format!("allow fewer in flight, or {remedy}"))
                }
                (Some((callee, _)), _) => Some(format!(
                    "{} provides some only once it is awaited, so await it first, or {remedy}",
                    self.checker.routine_name(callee)
                )),
                (_, Some(Taker { call: None, .. })) => Some(format!("release the first before it, or {remedy}")),
                (_, Some(Taker { call: Some((callee, _)), .. })) if self.signature(*callee).provides != 0 => {
                    Some(format!("await the first before it, or {remedy}"))
                }
                _ => is_last.then(|| remedy.to_owned()),
            };
            is_advised |= advice.is_some();
            let ending =
                advice.map_or(if is_last { String::new() } else { " ...".to_owned() }, |advice| format!("; {advice}"));
            self.report(
                code,
                taker.span,
                format!("... {}{subject} needs {quantity}{ending}", if earlier.is_empty() { "" } else { "while " }),
            );
        }
    }
}
