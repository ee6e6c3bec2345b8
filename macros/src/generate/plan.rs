//! The static tables that describe a workflow to the runtime.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned as _;

use super::types::{grade, marker_name};
use super::{Generator, at, number};
use crate::check::Gate;
use crate::grade::Lane;
use crate::program::tree::Site;
use crate::program::{MethodId, Resource, Store};
use crate::syntax::tokens::text;

fn lane(lane: &Lane) -> TokenStream {
    let Lane::Finite(table) = lane else { return quote!(__rao::Lane::Count) };
    let cells = |cell: &dyn Fn(u64, u64) -> Option<u64>| {
        let pairs = table.grades().flat_map(|a| table.grades().map(move |b| (a, b)));
        Literal::byte_string(&pairs.map(|(a, b)| cell(a, b).map_or(u8::MAX, |grade| grade as u8)).collect::<Vec<_>>())
    };
    let (names, sums, differences) =
        (&table.names, cells(&|a, b| lane.sum(a, b)), cells(&|a, b| lane.difference(a, b)));
    quote!(__rao::Lane::Finite(&__rao::Table { names: &[#(#names),*], sums: #sums, differences: #differences }))
}

impl Generator<'_> {
    pub(super) fn resources(&self) -> TokenStream {
        let resource = |(index, resource): (usize, &Resource)| {
            let bag = match &resource.payload {
                None => quote!(__rao::Token),
                Some(payload) if resource.is_counted() => quote_spanned!(at(payload.span())=> __rao::Units<#payload>),
                Some(payload) => quote_spanned!(at(payload.span())=> __rao::Shared<#payload>),
            };
            let (marker, name, index) = (self.marker(index), text(&resource.name), number(index));
            let (lanes, count) = (resource.algebra.lanes.iter().map(lane), number(resource.algebra.lanes.len()));
            quote! {
                impl __rao::Resource for #marker {
                    const INDEX: ::core::primitive::u32 = #index;
                    const NAME: &'static ::core::primitive::str = #name;
                    const LANES: &'static [__rao::Lane] = &[#(#lanes),*];
                    type Grade = [::core::primitive::u64; #count];
                    type Bag = #bag;
                }
            }
        };
        let (module, impls) = (self.marker_module(), self.program.resources.iter().enumerate().map(resource));
        let names: BTreeSet<&Ident> = self.program.resources.iter().map(|resource| &resource.name).collect();
        let names = names.into_iter().map(marker_name);
        quote!(mod #module { #(pub(super) struct #names;)* } #(#impls)*)
    }

    pub(super) fn gate(&self, method: MethodId, stage: Option<Site>) -> Literal {
        number(self.gates.get(&(method, stage)).copied().unwrap_or(0))
    }

    fn gate_plan(&self, gate: &Gate) -> TokenStream {
        let stores: BTreeSet<&Store> = gate.touches.keys().chain(gate.requires.keys()).collect();
        let mut lanes = 0;
        let claims = stores.into_iter().map(|&store| {
            let zero = self.program.algebra(store).zero();
            let (index, offset) = (self.store(store), number(lanes));
            let (needs, releases) =
                (grade(gate.requires.get(&store).unwrap_or(&zero)), gate.touches.get(&store) == Some(&true));
            let [required, provided] = [&gate.requires, &gate.provides].map(|side| side.get(&store).unwrap_or(&zero));
            let gives_back = self.program.algebra(store).difference(provided, required).is_some();
            lanes += zero.len();
            quote!(__rao::Claim { store: #index, offset: #offset, needs: &#needs, releases: #releases, gives_back: #gives_back })
        });
        let own_stages =
            self.gates.range((gate.method, Some(0))..(gate.method + 1, None)).filter(|_| gate.stage.is_none());
        let (method, is_stage, stages) =
            (number(gate.method), gate.stage.is_some(), own_stages.map(|(_, &stage)| number(stage)));
        let gives_resources = !self.program.methods[gate.method].result.leaves().is_empty();
        let is_durable = self.program.methods[gate.method].is_durable;
        // A durable case waits its turn in the database, so no crowded pool turns it away.
        let pools = self.findings.pools.needs[gate.method].keys().filter(|_| !is_durable).map(|&pool| self.store(pool));
        quote!(__rao::GatePlan {
            method: #method,
            is_stage: #is_stage,
            claims: &[#(#claims),*],
            stages: &[#(#stages),*],
            pools: &[#(#pools),*],
            gives_resources: #gives_resources,
            is_durable: #is_durable,
        })
    }

    pub(super) fn has_plain_op(&self, method: MethodId) -> bool {
        self.findings.methods[method]
            .ops
            .iter()
            .map(|&op| &self.program.ops[op])
            .any(|op| !op.is_async && op.body.is_some())
    }

    /// For each method, the most that an op it can reach may keep a thread: 0, 1 or 2.
    fn blocking(&self) -> Vec<usize> {
        let level = |&op: &usize| match &self.program.ops[op] {
            op if op.is_async => 2,
            op => usize::from(op.body.is_some()),
        };
        let own = self.findings.methods.iter().map(|method| method.ops.iter().map(level).max().unwrap_or(0));
        let mut own: Vec<usize> = own.collect();
        // A source is polled as an async op is.
        let sourced = self
            .findings
            .pools
            .holds
            .iter()
            .filter(|hold| self.program.resources[hold.store.resource].source.is_some());
        sourced.for_each(|hold| own[hold.method] = 2);
        self.findings.calls.gather(own, |most, other| *most = *other.max(most))
    }

    pub(super) fn plan(&self) -> TokenStream {
        let program = self.program;
        let name = text(&program.name);
        let actors = program.actors.iter().map(|actor| {
            let copies = match actor.fixed_copies().map(number) {
                Some(copies) => quote!(Fixed(#copies)),
                None if actor.key().is_some() => quote!(Keyed),
                None => quote!(Supplied),
            };
            let name = text(&actor.name);
            quote!(__rao::ActorPlan(#name, __rao::Copies::#copies))
        });
        let resources = (0..program.resources.len()).map(|resource| {
            let (name, marker) = (program.resource_name(resource), self.marker(resource));
            quote!(__rao::ResourcePlan(#name, <#marker as __rao::Resource>::LANES))
        });
        let stores = self.stores.keys().map(|&store| {
            let (actor, resource, owned) = (number(store.actor), number(store.resource), grade(&program.stock(store)));
            quote!(__rao::StorePlan { actor: #actor, resource: #resource, owned: &#owned })
        });
        let levels = [quote!(Never), quote!(Op), quote!(AsyncOp)];
        let methods = program.methods.iter().zip(self.blocking()).enumerate().map(|(id, (method, level))| {
            let has_plain_op = self.has_plain_op(id);
            let (actor, name, level) = (number(method.actor), text(&method.name), &levels[level]);
            quote!(__rao::MethodPlan(#actor, #name, __rao::Blocking::#level, #has_plain_op))
        });
        let (ops, gates) =
            (program.ops.iter().map(|op| text(&op.name)), self.findings.gates.iter().map(|gate| self.gate_plan(gate)));
        let pools = self.pool_plans();
        let has_choices = self.findings.methods.iter().any(|method| method.chooses);
        quote! {
            static __PLAN: __rao::Plan = __rao::Plan {
                name: #name,
                actors: &[#(#actors),*],
                resources: &[#(#resources),*],
                stores: &[#(#stores),*],
                methods: &[#(#methods),*],
                ops: &[#(#ops),*],
                gates: &[#(#gates),*],
                #pools
                has_choices: #has_choices,
            };
        }
    }
}
