//! Calls and awaits. A call that is awaited at once runs on its caller's thread.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::method::Form;
use super::tail::Tail;
use super::writer::Writer;
use super::{Generator, at, number, variable};
use crate::program::tree::{Argument, Await, Expr, Kind, LocalId, PatternKind, Statement};
use crate::program::{MethodId, Shape};

pub(super) fn argument_names(count: usize) -> Vec<Ident> {
    (0..count).map(|place| variable(&format!("argument_{place}"))).collect()
}

impl Generator<'_> {
    /// Runs `method` as the first on `thread`, to its result.
    pub(super) fn run_first(&self, method: MethodId, arguments: &[Ident], thread: &Ident) -> TokenStream {
        if self.forms[method] == Form::Framed {
            let frame = self.function("frame", method);
            return quote!(__rao::join(__rao::follow(#frame(#(#arguments,)* #thread)).await, #thread).await);
        }
        let run = self.function("run", method);
        quote!(#run(#(#arguments,)* #thread).await)
    }

    /// A frame that runs `method` on `thread`.
    fn in_a_frame(&self, method: MethodId, arguments: &[Ident], thread: &Ident) -> TokenStream {
        if self.forms[method] == Form::Framed {
            let frame = self.function("frame", method);
            return quote!(#frame(#(#arguments,)* #thread));
        }
        let work = self.run_first(method, arguments, thread);
        quote!(__rao::Frame::make(move || async move { __rao::Next::Done(#work) }))
    }
}

/// The variable of a future, if awaiting it is the first thing that `expr` does.
fn awaited_first(expr: &Expr) -> Option<LocalId> {
    match &*expr.kind {
        Kind::Await(Await { future, .. }) => match *future.kind {
            Kind::Move(local) => Some(local),
            _ => None,
        },
        Kind::Jump { value: Some(inner), .. }
        | Kind::Ascribe(inner, _)
        | Kind::Match(inner, _)
        | Kind::Try(inner, ..) => awaited_first(inner),
        _ => None,
    }
}

impl<'a> Writer<'a> {
    /// Notes `let f = A!m();` for later if `next` awaits it first of all, and tells whether it has.
    pub(super) fn defer(&mut self, statement: &'a Statement, next: Option<&Expr>) -> bool {
        let Statement::Let(binding) = statement else { return false };
        let (PatternKind::Bind(future), Some(call)) = (&binding.pattern.kind, &binding.value) else { return false };
        let is_awaited_at_once = matches!(*call.kind, Kind::Call(..))
            && next.and_then(awaited_first) == Some(*future)
            && !self.outer.has_faults();
        if is_awaited_at_once {
            self.deferred.insert(*future, call);
        }
        is_awaited_at_once
    }

    /// The arguments that a call is given, and those that it is lent. With `is_scoped`, the temporaries
    /// of each are dropped before the next.
    pub(super) fn arguments(
        &mut self,
        callee: MethodId,
        arguments: &'a [Argument],
        is_scoped: bool,
    ) -> [Vec<TokenStream>; 2] {
        let (outer, name, [mut given, mut lent]) = (self.outer, variable("argument"), [Vec::new(), Vec::new()]);
        for (argument, param) in arguments.iter().zip(&outer.program.methods[callee].params) {
            match argument {
                Argument::Value(_) if param.lent.is_some() => lent.push(outer.faulty.clone()),
                &Argument::Lent(local, span) => lent.push(self.loan(local, true, span)),
                Argument::Value(argument) => {
                    let (ty, value) = (outer.inner_type(&param.ty), self.typed(argument, &param.ty, false));
                    let scoped = quote_spanned!(at(argument.span)=> { let #name: #ty = #value; #name });
                    given.push(if is_scoped { scoped } else { value });
                }
            }
        }
        [given, lent]
    }

    /// T-call, where the future is kept.
    pub(super) fn call(&mut self, call: &Expr, callee: MethodId, arguments: &'a [Argument], span: Span) -> TokenStream {
        let arm = self.arm.iter().filter(|(last, _)| std::ptr::eq(*last, call)).map(|(_, arm)| quote!(arm(#arm).));
        let arm: TokenStream = arm.collect();
        let (outer, context, index, [given, _]) =
            (self.outer, self.context(), number(callee), self.arguments(callee, arguments, true));
        let (method, names) = (&outer.program.methods[callee], argument_names(given.len()));
        let [thread, state, inner] = ["thread", "state", "context"].map(variable);
        let start = if outer.is_keyed(callee) {
            let (member, frame) = (&names[0], outer.in_a_frame(callee, &names, &thread));
            quote_spanned!(span=> spawn_at(#index, #member.address(), move |#thread| #frame))
        } else if outer.forms[callee] == Form::Leaf {
            let (body, seat) = (outer.function("body", callee), outer.seat(callee));
            let ty = if outer.has_state[method.actor] { outer.actor_type(method.actor) } else { quote!(()) };
            let passed = method.body.receiver.map(|_| quote!(#state,));
            quote_spanned!(span=> post(#index, #seat, move |#state: &mut #ty, #inner| #body(#passed #(#names,)* #inner)))
        } else {
            let frame = outer.in_a_frame(callee, &names, &thread);
            quote_spanned!(span=> spawn(#index, move |#thread| #frame))
        };
        quote_spanned!(span=> { let (#(#names,)*) = (#(#given,)*); #context.#arm #start })
    }

    /// T-awt.
    pub(super) fn awaited(&mut self, awaited: &'a Await, is_tail: bool, span: Span) -> TokenStream {
        let deferred = match *awaited.future.kind {
            Kind::Move(local) => self.deferred.remove(&local),
            _ => None,
        };
        let future = deferred.unwrap_or(&awaited.future);
        let Shape::Future(ty) = &future.shape else { return self.outer.faulty.clone() };
        let value = match &*future.kind {
            Kind::Call(callee, arguments) => {
                let [given, lent] = self.arguments(*callee, arguments, awaited.is_question || deferred.is_some());
                let is_tail = is_tail && self.outer.forms[*callee] == Form::Framed && self.can_end_with(ty, arguments);
                self.asked(*callee, (given, lent), is_tail, awaited, span)
            }
            _ => {
                let (future, value) = (self.expr(future, false), variable("value"));
                if is_tail && self.can_end_with(ty, &[]) {
                    let wait = |this: &mut Self| this.join(&quote!(#value), span, awaited.end);
                    self.tail(Tail::Await, &future, awaited.scope, span, wait)
                } else {
                    self.join(&future, span, awaited.end)
                }
            }
        };
        self.outer.trimmed(ty, value)
    }

    fn join(&mut self, future: &TokenStream, start: Span, end: Span) -> TokenStream {
        let thread = self.away(start);
        self.suspend(&quote_spanned!(at(start)=> __rao::join(#future, #thread)), "resume", start, end)
    }

    fn asked(
        &mut self,
        callee: MethodId,
        (given, lent): (Vec<TokenStream>, Vec<TokenStream>),
        is_tail: bool,
        awaited: &Await,
        span: Span,
    ) -> TokenStream {
        let (outer, value) = (self.outer, variable("value"));
        let function = outer.function(if outer.forms[callee] == Form::Framed { "ask" } else { "run" }, callee);
        let (thread, tuple) = (self.away(span), quote_spanned!(at(span)=> (#(#given,)*)));
        let call = |arguments: &[TokenStream]| quote_spanned!(at(span)=> #function(#(#arguments,)* #thread));
        if is_tail {
            let future = call(&outer.unpacked(callee, lent));
            let wait = |this: &mut Self| this.suspend(&future, "back", span, awaited.end);
            return self.tail(Tail::Call(callee), &tuple, awaited.scope, span, wait);
        }
        let future = if lent.is_empty() {
            call(&given)
        } else {
            // A loan starts once all the arguments have been evaluated, and they may use what is lent.
            let (ty, future) = (outer.slot_type(self.id, Tail::Call(callee)), call(&outer.unpacked(callee, lent)));
            quote_spanned!(at(span)=> (match ::core::convert::identity::<#ty>(#tuple) { #value => #future }))
        };
        self.suspend(&future, "back", span, awaited.end)
    }
}
