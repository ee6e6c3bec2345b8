//! The plan of the pools, and their `with`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};

use super::types::grade;
use super::writer::Writer;
use super::{Generator, at, number, variable};
use crate::program::tree::{Borrow, Claim, Count};
use crate::program::{MethodId, Store};

impl Generator<'_> {
    /// The fields of the plan that are about pools.
    pub(super) fn pool_plans(&self) -> TokenStream {
        let pools = &self.findings.pools;
        let groups = pools.groups.iter().map(|group| {
            let stores = group.iter().map(|&store| self.store(store));
            quote!(&[#(#stores),*])
        });
        let mut places = vec![0..; pools.groups.len()];
        let holds = pools.holds.iter().map(|hold| {
            let members = &pools.groups[hold.group];
            let room = members.iter().map(|store| hold.headroom.get(store).copied().unwrap_or(0));
            let headroom = grade(&room.filter(|_| !hold.headroom.is_empty()).collect::<Vec<u64>>());
            let (method, store, group, may_pass) = (number(hold.method), self.store(hold.store), number(hold.group), hold.is_on_a_cycle);
            let (lane, place) = (number(members.partition_point(|&other| other < hold.store)), places[hold.group].next().map(number));
            quote!(__rao::HoldPlan { method: #method, store: #store, group: #group, lane: #lane, place: #place, headroom: &#headroom, may_pass: #may_pass })
        });
        quote!(groups: &[#(#groups),*], holds: &[#(#holds),*],)
    }

    /// The pools of a method's signature, as `{Db.Conn^2, Db.Byte^..}`.
    pub(super) fn show_pools(&self, method: MethodId) -> String {
        let show = |(&store, need): (_, &Option<u64>)| match need {
            Some(need) => self.program.show_amount(store, &[*need]),
            None => format!("{}^..", self.program.store_name(store)),
        };
        format!("{{{}}}", self.findings.pools.needs[method].iter().map(show).collect::<Vec<_>>().join(", "))
    }
}

impl<'a> Writer<'a> {
    pub(super) fn count(&mut self, count: &'a Count) -> TokenStream {
        match count {
            Count::Fixed(count) => {
                let count = grade(&[*count]);
                quote!(__rao::units(#count))
            }
            Count::AtRunTime(count) => self.expr(count, false),
        }
    }

    pub(super) fn borrow(&mut self, borrow: &'a Borrow, span: Span) -> TokenStream {
        let (outer, Borrow { site, store, claims, question, body }) = (self.outer, borrow);
        // A hold of what its actor may not own has been reported.
        let Some(&index) = outer.holds.get(&(self.id, *site)).filter(|_| outer.program.may_own(*store)) else {
            return self.unchecked_borrow(borrow, span);
        };
        let (index, marker, thread, wanted) =
            (number(index), outer.marker(store.resource), self.away(span), variable("wanted"));
        let names =
            claims.iter().map(|claim| self.local(claim.local, self.method.body.locals[claim.local].name.span()));
        let (names, hold) = (Vec::from_iter(names), quote!(&__PLAN.holds[#index]));
        let amounts = claims.iter().map(|Claim { amount, member, .. }| {
            let (amount, member) = (self.count(amount), member.as_ref().map(|member| self.expr(member, false)));
            member.map_or(amount.clone(), |member| quote_spanned!(span=> (#amount, #member)))
        });
        let amounts: Vec<TokenStream> = amounts.collect();
        let (pattern, ty, amounts, future) = match &outer.program.resources[store.resource].source {
            _ if outer.program.is_keyed(store.actor) => {
                let (actor, count) = (outer.actor_type(store.actor), number(claims.len()));
                let future = quote_spanned!(span=> #thread.borrow_keys::<#marker, #actor, #count>(#hold, #wanted));
                (
                    quote_spanned!(span=> [#(mut #names),*]),
                    quote!([(::core::primitive::usize, __rao::Member); #count]),
                    quote!([#(#amounts),*]),
                    future,
                )
            }
            source => {
                let way = source.as_ref().map_or(quote!(borrow::<#marker>), |source| quote!(take::<#marker, #source>));
                (
                    quote_spanned!(span=> #(mut #names)*),
                    quote_spanned!(span=> ::core::primitive::usize),
                    quote!(#(#amounts)*),
                    quote_spanned!(span=> #thread.#way(#hold, #wanted)),
                )
            }
        };
        // The amount may use `self`, so it comes before the thread leaves the actor.
        let amounts = quote_spanned!(span=> let #wanted: #ty = #amounts;);
        let (turn, future) = if outer.program.is_shared(*store) && !outer.has_faults() {
            let turn = self.shared_turn(*store, &hold, span);
            (Some(quote!(#amounts #turn)), future)
        } else {
            (None, quote_spanned!(span=> ({ #amounts #future })))
        };
        let mut held = self.suspend(&future, "resume", span, span);
        if let Some((mark, _)) = question {
            held = self.passed_on(&held, *mark);
        }
        let body = self.block(body, false);
        quote_spanned!(span=> { #turn let #pattern = #held; #body })
    }

    /// The statement that waits for a shared pool's turn in the database, which lasts to the end of its block.
    fn shared_turn(&mut self, store: Store, hold: &TokenStream, span: Span) -> TokenStream {
        let ([wanted, share], thread, actor) =
            (["wanted", "share"].map(variable), self.away(span), self.outer.actor_type(store.actor));
        let future = if self.outer.program.is_keyed(store.actor) {
            quote_spanned!(span=> __rao::share_keys::<#actor>(#hold, &#wanted, #thread))
        } else {
            quote_spanned!(span=> __rao::share(#hold, #wanted, #thread))
        };
        let turn = self.suspend(&future, "resume", span, span);
        quote_spanned!(span=> let #share = #turn;)
    }

    /// The same in a method with a fault, whose holds have no plan.
    fn unchecked_borrow(&mut self, borrow: &'a Borrow, span: Span) -> TokenStream {
        let names = borrow.claims.iter().map(|claim| self.local(claim.local, span));
        let (names, marker, body) =
            (Vec::from_iter(names), self.outer.marker(borrow.store.resource), self.block(&borrow.body, false));
        quote_spanned!(at(span)=> { #(let mut #names = __rao::never::<__rao::Held<#marker>>();)* #body })
    }
}
