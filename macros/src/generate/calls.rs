//! Calls and awaits. A call that is awaited at once runs on its caller's thread, and one that is
//! also the last thing its caller does takes the caller's place.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::cuts::Exit;
use super::method::{Form, Writer};
use super::{Generator, as_written, at, number, variable};
use crate::program::tree::{Destination, Expr, Kind, LocalId, Part, PatternKind, Statement};
use crate::program::{MethodId, Shape, Type};

pub(super) fn argument_names(count: usize) -> Vec<Ident> {
    (0..count).map(|place| variable(&format!("argument_{place}"))).collect()
}

impl Generator<'_> {
    /// Moves `thread` into the actor of the leaf `method`, and runs it there.
    fn run_leaf(&self, method: MethodId, arguments: &[Ident], thread: &Ident, span: Span) -> TokenStream {
        let (name, turn) = (self.method_name(method), self.turn(method));
        let [state, context] = ["state", "context"].map(variable);
        let run = if self.program.methods[method].body.uses_self {
            quote!({ let (#state, #context) = #thread.view(); #name(#(#arguments,)* #state, #context) })
        } else {
            quote!(#name(#(#arguments,)* #thread.context()))
        };
        quote_spanned!(span=> { #thread.begin(#turn).await; #run })
    }

    /// Runs `method` on `thread`, to its result.
    pub(super) fn run(&self, method: MethodId, arguments: &[Ident], thread: &Ident) -> TokenStream {
        let name = self.method_name(method);
        match self.forms[method] {
            Form::Framed => quote!(__rao::join(__rao::follow(#name(#(#arguments,)* #thread)).await, #thread).await),
            Form::Inline => quote!(#name(#(#arguments,)* #thread).await),
            Form::Leaf => self.run_leaf(method, arguments, thread, Span::call_site()),
        }
    }

    /// A frame that runs `method` on `thread`.
    fn frame(&self, method: MethodId, arguments: &[Ident], thread: &Ident) -> TokenStream {
        if self.forms[method] == Form::Framed {
            let name = self.method_name(method);
            return quote!(#name(#(#arguments,)* #thread));
        }
        let work = self.run(method, arguments, thread);
        quote!(__rao::Frame::make(move || async move { __rao::Next::Done(#work) }))
    }
}

/// The variable of a future, if awaiting it is the first thing that `expr` does.
fn awaited_first(expr: &Expr) -> Option<LocalId> {
    match &*expr.kind {
        Kind::Await(future, _) => match *future.kind {
            Kind::Move(local) => Some(local),
            _ => None,
        },
        Kind::Jump { value: Some(inner), .. } | Kind::Ascribe(inner, _) | Kind::Match(inner, _) => awaited_first(inner),
        _ => None,
    }
}

impl<'a> Writer<'a> {
    /// Notes `let f = A!m();` for later if `next` awaits it first of all, and tells whether it has.
    pub(super) fn defer(&self, statement: &'a Statement, next: Option<&Expr>) -> bool {
        let Statement::Let(binding) = statement else { return false };
        let (PatternKind::Bind(future), Some(call)) = (&binding.pattern.kind, &binding.value) else { return false };
        let is_awaited_at_once = matches!(*call.kind, Kind::Call(..))
            && next.and_then(awaited_first) == Some(*future)
            && !self.outer.has_faults();
        if is_awaited_at_once {
            self.deferred.borrow_mut().insert(*future, call);
        }
        is_awaited_at_once
    }

    /// Evaluates the arguments into variables.
    fn arguments(&self, callee: MethodId, arguments: &'a [Expr]) -> (TokenStream, Vec<Ident>) {
        let names = argument_names(arguments.len());
        let bindings = arguments.iter().zip(&self.outer.program.methods[callee].params).zip(&names).map(
            |((argument, param), name)| {
                let (ty, value) = (self.outer.inner_type(&param.ty), self.expr(argument, false));
                quote_spanned!(at(argument.span)=> let #name: #ty = #value;)
            },
        );
        (bindings.collect(), names)
    }

    /// T-call, where the future is kept.
    pub(super) fn call(&self, callee: MethodId, arguments: &'a [Expr], span: Span) -> TokenStream {
        let (outer, context, index) = (self.outer, self.context(), number(callee));
        let ((bindings, names), method) = (self.arguments(callee, arguments), &outer.program.methods[callee]);
        if outer.forms[callee] != Form::Leaf {
            let (thread, frame) = (&self.thread, outer.frame(callee, &names, &self.thread));
            return quote_spanned!(at(span)=> { #bindings #context.spawn(#index, move |#thread| #frame) });
        }
        let (name, seat, [state, inner]) =
            (outer.method_name(callee), outer.seat(callee), ["state", "context"].map(variable));
        let ty = if outer.has_state[method.actor] { outer.actor_type(method.actor) } else { quote!(()) };
        let passed = method.body.uses_self.then(|| quote!(#state,));
        quote_spanned!(at(span)=> { #bindings #context.post(#index, #seat, move |#state: &mut #ty, #inner| #name(#(#names,)* #passed #inner)) })
    }

    /// Whether this method can end by handing its caller something that gives `ty`. Only recursion
    /// could use up memory, so only there is it done.
    fn can_end_with(&self, ty: &Type) -> bool {
        let rust = |ty: &Type| self.outer.inner_type(ty).to_string();
        self.form == Form::Framed
            && self.outer.findings.calls.is_recursive(self.id)
            && rust(ty) == rust(&self.method.result)
    }

    /// T-awt.
    pub(super) fn awaited(&self, future: &'a Expr, is_tail: bool, span: Span, end: Span) -> TokenStream {
        let deferred = match *future.kind {
            Kind::Move(local) => self.deferred.borrow_mut().remove(&local),
            _ => None,
        };
        let future = deferred.unwrap_or(future);
        if let Kind::Call(callee, arguments) = &*future.kind {
            return self.ask(*callee, arguments, is_tail, span, end);
        }
        let (thread, resume, written) = (self.thread_at(span), self.resume(span), self.expr(future, false));
        match &future.shape {
            Shape::Future(ty) if is_tail && self.can_end_with(ty) => {
                let (value, exit) = (variable("value"), self.exit(Exit::Await, at(span)));
                quote_spanned!(at(span)=> { let #value = #written; #exit })
            }
            _ => {
                let value =
                    as_written(quote_spanned!(at(span)=> __rao::join(#written, #thread).await), resume, span, end);
                quote_spanned!(at(span)=> { #value })
            }
        }
    }

    fn ask(&self, callee: MethodId, arguments: &'a [Expr], is_tail: bool, span: Span, end: Span) -> TokenStream {
        let (outer, thread) = (self.outer, self.thread_at(span));
        let ((bindings, names), name, index) =
            (self.arguments(callee, arguments), outer.method_name(callee), number(callee));
        let call = match outer.forms[callee] {
            Form::Framed if is_tail && self.can_end_with(&outer.program.methods[callee].result) => {
                let (value, exit) = (variable("value"), self.exit(Exit::Call(callee), at(span)));
                return quote_spanned!(at(span)=> { #bindings let #value = (#(#names,)*); #exit });
            }
            Form::Framed => {
                quote_spanned!(at(span)=> __rao::nest(#index, move |#thread| #name(#(#names,)* #thread), #thread).await)
            }
            Form::Inline => quote_spanned!(at(span)=> #name(#(#names,)* #thread).await),
            Form::Leaf => outer.run_leaf(callee, &names, &thread, at(span)),
        };
        let (turn, review) = (self.own_turn(), self.review(span));
        let value = as_written(call, quote_spanned!(at(span)=> #thread.back(#turn).await; #review), span, end);
        quote_spanned!(at(span)=> { #bindings #value })
    }

    /// Whether the statement before `ending` is the last thing that the method does. `ending` is
    /// what is left of its block, and `is_tail` says that the method ends with the block.
    pub(super) fn is_last_before(&self, statement: &Statement, ending: Option<&Expr>, is_tail: bool) -> bool {
        let (value, is_tail) = match ending.map(|ending| &*ending.kind) {
            Some(Kind::Jump { to: Destination::Return, value, cleanups }) => (value.as_ref(), cleanups.is_empty()),
            _ => (ending, is_tail),
        };
        if !is_tail || self.form != Form::Framed {
            return false;
        }
        match (statement, value.map(|value| &*value.kind)) {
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
