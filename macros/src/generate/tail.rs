//! Tail calls. In a recursive method, a call or an await that is the last thing it does takes its place.
//!
//! The body leaves the arguments in a slot and ends without a result. Its frame then drops it, and
//! makes the call.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::exits::{Exit, label};
use super::method::Form;
use super::writer::Writer;
use super::{Generator, at, variable};
use crate::program::tree::{Argument, Expr, Kind, LocalId, Part, PatternKind, Statement, VariableId};
use crate::program::{MethodId, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tail {
    /// Its slot has a tuple of the arguments, without the loans.
    Call(MethodId),
    /// Its slot has the future.
    Await,
}

impl Tail {
    pub(super) fn slot(&self) -> Ident {
        match self {
            Self::Call(callee) => variable(&format!("tail_{callee}")),
            Self::Await => variable("tail"),
        }
    }
}

impl Generator<'_> {
    /// What `tail`, in the method `id`, leaves in its slot.
    pub(super) fn slot_type(&self, id: MethodId, tail: Tail) -> TokenStream {
        let Tail::Call(callee) = tail else {
            let result = self.inner_type(&self.program.methods[id].result);
            return quote!(__rao::Fut<#result>);
        };
        let given = self.program.methods[callee].params.iter().filter(|param| param.lent.is_none());
        let types = given.map(|param| self.inner_type(&param.ty));
        quote!((#(#types,)*))
    }

    pub(super) fn slot_params(&self, id: MethodId, tails: &[Tail]) -> TokenStream {
        let (names, types) = (tails.iter().map(Tail::slot), tails.iter().map(|&tail| self.slot_type(id, tail)));
        let journal = self.journal_param(id);
        quote!(#(#names: &mut ::core::option::Option<#types>,)* #journal)
    }

    /// The arguments of `callee`, from the tuple in `value` and from `loans`.
    pub(super) fn unpacked(&self, callee: MethodId, loans: impl IntoIterator<Item = TokenStream>) -> Vec<TokenStream> {
        let (value, mut loans, mut fields) = (variable("value"), loans.into_iter(), (0..).map(syn::Index::from));
        let arguments = self.program.methods[callee].params.iter().filter_map(|param| match param.lent {
            Some(_) => loans.next(),
            None => fields.next().map(|field| quote!(#value.#field)),
        });
        arguments.collect()
    }

    /// Ends a frame with `tail`, if that is the one that its body took.
    pub(super) fn sequel(&self, tail: &Tail, loans: &[Ident]) -> TokenStream {
        let (slot, [value, thread]) = (tail.slot(), ["value", "thread"].map(variable));
        let next = match *tail {
            Tail::Await => quote!(Await(#value)),
            Tail::Call(callee) => {
                let arguments = self.unpacked(callee, loans.iter().map(|loan| quote!(#loan)));
                let frame = self.function("frame", callee);
                quote!(Call(#frame(#(#arguments,)* #thread.tail())))
            }
        };
        quote!(if let ::core::option::Option::Some(#value) = #slot { return __rao::Next::#next; })
    }
}

impl<'a> Writer<'a> {
    /// The inside of the method's `async` block.
    pub(super) fn whole_body(&mut self) -> TokenStream {
        let body = self.block(&self.method.body.block, true);
        let (result, value, span) = (self.result(), variable("value"), at(self.method.name.span()));
        // The first `return` of an `async` block says what the others are coerced to.
        let body = quote_spanned!(span=> if false { return __rao::never::<#result>(); } let #value: #result = #body;);
        if self.tails.is_empty() {
            return quote!(#body #value);
        }
        let (ended, context) = (label("ended"), self.context());
        quote_spanned!(span=> #ended: { #body return #value; } __rao::end_here(#context).await)
    }

    /// Whether this method can end by handing its caller something that gives `ty`, and that borrows
    /// just what it does. Only recursion could use up memory, so only there is it done.
    pub(super) fn can_end_with(&self, ty: &Type, arguments: &[Argument]) -> bool {
        let rust = |ty: &Type| self.outer.inner_type(ty).to_string();
        let lent = arguments.iter().filter_map(|argument| match *argument {
            Argument::Lent(local, _) => Some(local),
            Argument::Value(_) => None,
        });
        // A method that has given its place to another could be cut short there.
        !self.is_twin
            && !self.method.is_uncut
            && self.cuttable.is_none()
            && self.outer.forms[self.id] == Form::Framed
            && self.outer.findings.calls.is_recursive(self.id)
            && rust(ty) == rust(&self.method.result)
            && lent.eq(self.own_loans())
    }

    fn own_loans(&self) -> impl Iterator<Item = LocalId> {
        self.method.body.params.iter().filter_map(|pattern| match pattern.kind {
            PatternKind::Bind(local) if self.method.body.locals[local].is_borrowed => Some(local),
            _ => None,
        })
    }

    /// A test of whether any variable from `scope` back is kept for its destructor, and so must outlive the
    /// call. rustc folds it to a constant.
    pub(super) fn guards(&self, scope: Option<VariableId>) -> Vec<TokenStream> {
        let variables = &self.method.body.variables;
        let alive = std::iter::successors(scope.map(|last| &variables[last]), |each| Some(&variables[each.previous?]));
        let mut seen = BTreeSet::new();
        let named = alive.filter_map(|variable| {
            let (name, is_hidden) = (&variable.name, !seen.insert(&variable.name));
            variable.is_only_for_its_destructor().then(|| match is_hidden || variable.is_payload {
                true => quote!(true),
                // It may have been moved, so its type is taken where moves are not checked.
                false => quote_spanned!(Span::mixed_site()=>
                    (if true { __rao::Witness::ANY } else { __rao::only_for_types(); __rao::Witness::of(&#name) }).needs_drop()
                ),
            })
        });
        let unnamed = self.method.body.params.iter().zip(&self.method.params).filter_map(|(pattern, param)| {
            let (is_unnamed, ty) = (self.pattern(pattern).to_string() == "_", self.outer.inner_type(&param.ty));
            is_unnamed.then(|| quote!(::core::mem::needs_drop::<#ty>()))
        });
        named.chain(unnamed).collect()
    }

    /// Ends the method with `tail` of `carried`. If there is a guard it does what `wait` writes instead,
    /// with `carried` in the variable `value`.
    pub(super) fn tail(
        &mut self,
        tail: Tail,
        carried: &TokenStream,
        scope: Option<VariableId>,
        span: Span,
        wait: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        if !self.tails.contains(&tail) {
            self.tails.push(tail);
        }
        let (guards, result, value) = (self.guards(scope), self.result(), variable("value"));
        // The other branch gives the expression its type.
        let otherwise = if guards.is_empty() { quote!(__rao::never::<#result>()) } else { wait(self) };
        let (slot, ty, end) = (tail.slot(), self.outer.slot_type(self.id, tail), self.exit(Exit::End, None, span));
        quote_spanned! {at(span)=> {
            let #value: #ty = #carried;
            if false #(|| #guards)* { #otherwise } else { *#slot = ::core::option::Option::Some(#value); #end }
        }}
    }

    /// Whether the statement before `ending` is the last thing that the method does. `ending` is
    /// what is left of its block, and `is_tail` says that the method ends with the block.
    pub(super) fn is_last_before(&self, statement: &Statement, ending: Option<&'a Expr>, is_tail: bool) -> bool {
        let (value, is_tail) = match ending.map(|ending| &*ending.kind) {
            Some(Kind::Jump { to, value, cleanups }) => {
                (value.as_ref(), cleanups.is_empty() && self.ends_the_method(to))
            }
            _ => (ending, is_tail),
        };
        is_tail
            && match (statement, value.map(|value| &*value.kind)) {
                (Statement::Expr(..), None) => self.method.result.is_unit(),
                (Statement::Expr(..), Some(Kind::Tuple(parts))) => parts.is_empty() && self.method.result.is_unit(),
                (Statement::Let(binding), Some(returned)) if binding.otherwise.is_none() => {
                    match (&binding.pattern.kind, returned) {
                        (PatternKind::Bind(bound), Kind::Use(local, _) | Kind::Move(local)) => bound == local,
                        (PatternKind::Rust { tokens, .. }, Kind::Rust(parts)) => {
                            matches!(&parts[..], [Part::Tokens(name)] if name.to_string() == tokens.to_string())
                        }
                        _ => false,
                    }
                }
                _ => false,
            }
    }
}
