//! From a checked program to Rust.
//!
//! The host's types stand beside the macro call. Everything else is inside one `const _`, where
//! `__rao` is the runtime's hidden module. Logic belongs there, so that the expansion stays thin.

mod blocks;
mod calls;
mod control;
mod cuts;
mod diagram;
mod durable;
mod engine;
mod exits;
mod expr;
mod host;
mod items;
mod keyed;
mod method;
mod ops;
mod outside;
mod parts;
mod plan;
mod pools;
mod steps;
mod tail;
mod time;
mod twin;
mod types;
mod writer;

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};
use syn::Attribute;

use crate::check::Findings;
use crate::fault::Faults;
use crate::program::tree::Site;
use crate::program::{ActorId, MethodId, Program, Store};
use crate::resolve::hidden;
use crate::syntax::tokens::text;
use method::Form;

/// Up to this many, each call has its own copy of the code that moves a thread between actors.
const FEW_METHODS: usize = 200;

struct Generator<'a> {
    /// The path of the runtime crate.
    runtime: &'a TokenStream,
    program: &'a Program,
    findings: &'a Findings,
    /// Stands for a type or an expression whose fault has been reported.
    faulty: TokenStream,
    /// Each store's index in the plan.
    stores: BTreeMap<Store, usize>,
    /// The same for the gate of each `pub fn` and each stage.
    gates: BTreeMap<(MethodId, Option<Site>), usize>,
    /// The same for each hold of a pool.
    holds: BTreeMap<(MethodId, Site), usize>,
    first_seats: Vec<usize>,
    /// Whether each actor's struct is in its seats.
    has_state: Vec<bool>,
    forms: Vec<Form>,
}

pub fn generate(runtime: &TokenStream, program: &Program, findings: &Findings, faults: &Faults) -> TokenStream {
    let used = findings
        .methods
        .iter()
        .flat_map(|method| method.holds.iter().chain(&method.releases).chain(method.requires.keys()));
    let used = used.chain(findings.pools.groups.iter().flatten());
    let stores: BTreeSet<Store> = program.owned_stores().chain(used.copied()).chain(program.host_stores()).collect();
    let seats = program
        .actors
        .iter()
        .scan(0, |next, actor| Some(std::mem::replace(next, *next + actor.fixed_copies().unwrap_or(0))));
    let mut has_state: Vec<bool> = program.actors.iter().map(|actor| !actor.fields.is_empty()).collect();
    program.methods.iter().for_each(|method| has_state[method.actor] |= method.body.receiver.is_some());
    let generator = Generator {
        runtime,
        program,
        findings,
        faulty: faults.stand_in(),
        stores: stores.into_iter().zip(0..).collect(),
        gates: findings.gates.iter().map(|gate| (gate.method, gate.stage)).zip(0..).collect(),
        holds: findings.pools.holds.iter().map(|hold| (hold.method, hold.site)).zip(0..).collect(),
        first_seats: seats.collect(),
        has_state,
        forms: method::forms(program, &findings.calls, faults.count() > 0),
    };
    generator.workflow()
}

impl Generator<'_> {
    fn has_faults(&self) -> bool {
        !self.faulty.is_empty()
    }

    fn workflow(&self) -> TokenStream {
        let (runtime, lints) = (self.runtime, lints(&self.program.attrs));
        let (items, host_types, host_functions) = (self.items(), self.host_types(), self.host_functions());
        let (resources, plan, keyed) = (self.resources(), self.plan(), self.keyed_actors());
        let (signals, needs, field_checks) = (self.signals(), self.needs(), self.field_checks());
        let ops = (0..self.program.ops.len()).map(|op| self.op(op));
        let methods = (0..self.program.methods.len()).map(|method| self.method(method));
        let inlines_calls = self.program.methods.len() <= FEW_METHODS;
        // Code that a fault has cut out may have been the only use of something.
        let quiet = self.has_faults().then(|| quote!(#[allow(unused)]));
        let warnings = (!self.has_faults()).then(|| self.unused_methods());
        quote! {
            #items
            #signals
            #host_types
            #[allow(dead_code, non_camel_case_types, non_snake_case, private_interfaces, unreachable_code)]
            #(#lints)*
            #quiet
            const _: () = {
                use #runtime::__private as __rao;
                type __Turn = __rao::Turn<#inlines_calls>;
                #field_checks
                #resources
                #plan
                #keyed
                #needs
                #(#ops)*
                #(#methods)*
                #host_functions
            };
            #warnings
        }
    }

    fn store(&self, store: Store) -> Literal {
        // A store is missing only if the one method that holds from it is faulty.
        number(self.stores.get(&store).copied().unwrap_or(0))
    }

    /// The module with the structs that mention none of the user's types.
    fn unit_module(&self) -> Ident {
        format_ident!("in_workflow_{}", text(&self.program.name))
    }

    /// As `CafeParts`.
    fn named_after_workflow(&self, suffix: &str) -> Ident {
        Ident::new(
            &format!("{}{suffix}", text(&self.program.name)),
            Span::call_site().located_at(self.program.name.span()),
        )
    }

    fn handle_name(&self, actor: ActorId) -> Ident {
        self.named_after_workflow(&format!("{}Handle", self.program.actor_name(actor)))
    }
}

fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// A variable of the generated code. Hygiene hides it from the user's variables, and the prefix
/// keeps it apart from their constants and unit structs.
fn variable(name: &str) -> Ident {
    hidden(&format!("__{name}"), Span::call_site())
}

/// Generated code that rustc should show at the user's `span`, and should not lint.
fn at(span: Span) -> Span {
    Span::mixed_site().located_at(span)
}

fn is_doc(attr: &Attribute) -> bool {
    attr.path().is_ident("doc")
}

fn lints(attrs: &[Attribute]) -> Vec<&Attribute> {
    attrs
        .iter()
        .filter(|attr| ["allow", "warn", "deny", "forbid"].iter().any(|level| attr.path().is_ident(level)))
        .collect()
}

/// The user's attributes, with `summary` as the documentation if they have written none.
fn documented(attrs: &[Attribute], summary: &str) -> TokenStream {
    let summary = (!attrs.iter().any(is_doc)).then(|| quote!(#[doc = #summary]));
    quote!(#summary #(#attrs)*)
}
