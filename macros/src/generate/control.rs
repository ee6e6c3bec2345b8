//! Choices, loops, jumps, `with`, `stage` and `parallel`.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens as _, quote, quote_spanned};
use syn::Lifetime;

use super::cuts::Exit;
use super::method::Writer;
use super::types::grade;
use super::{at, number, variable};
use crate::program::tree::{Arm, Block, Clause, Cleanup, Destination, Expr, LoopKind, Site, TargetId};
use crate::syntax::tokens::text;

/// The checker matches labels by spelling and rustc by hygiene, so each gets a name of its own.
pub(super) fn label(target: TargetId, written: &Lifetime) -> Lifetime {
    Lifetime::new(&format!("'{}__{target}", text(&written.ident)), at(written.ident.span()))
}

/// What the branches of a choice share.
#[derive(Clone, Copy)]
pub(super) struct Branching {
    span: Span,
    is_tail: bool,
    /// Whether it has been reported that their types differ.
    is_faulty: bool,
}

impl Branching {
    pub(super) fn of(choice: &Expr, is_tail: bool) -> Self {
        Self { span: at(choice.span), is_tail, is_faulty: choice.shape.is_faulty() }
    }
}

impl<'a> Writer<'a> {
    fn branch(&self, code: TokenStream, choice: Branching) -> TokenStream {
        let faulty = &self.outer.faulty;
        if choice.is_faulty { quote!({ let _ = #code; #faulty }) } else { code }
    }

    pub(super) fn choose(&self, site: Site, branches: &'a [Block], choice: Branching) -> TokenStream {
        let cheapest = self.outer.findings.methods[self.id].cheapest.get(&site).copied().unwrap_or(0);
        let (context, count, cheapest) = (self.context(), number(branches.len()), number(cheapest));
        let patterns = (0..branches.len())
            .map(|branch| if branch + 1 < branches.len() { number(branch).into_token_stream() } else { quote!(_) });
        let branches = branches.iter().map(|branch| self.branch(self.block(branch, choice.is_tail), choice));
        quote_spanned!(choice.span=> match #context.choose(#count, #cheapest) { #(#patterns => #branches)* })
    }

    fn clauses(&self, clauses: &'a [Clause]) -> Vec<TokenStream> {
        let clause = |clause: &'a Clause| match clause {
            Clause::Bool(test) => self.operand(test),
            Clause::Matches(pattern, value) => {
                let (span, pattern, value) = (at(pattern.span), self.pattern(pattern), self.operand(value));
                quote_spanned!(span=> let #pattern = #value)
            }
        };
        clauses.iter().map(clause).collect()
    }

    pub(super) fn conditional(
        &self,
        branches: &'a [(Vec<Clause>, Block)],
        otherwise: Option<&'a Block>,
        choice: Branching,
    ) -> TokenStream {
        let branches = branches.iter().map(|(clauses, block)| {
            let (clauses, block) = (self.clauses(clauses), self.branch(self.block(block, choice.is_tail), choice));
            quote_spanned!(choice.span=> if #(#clauses)&&* #block)
        });
        let otherwise =
            otherwise.map(|block| self.block(block, choice.is_tail)).or(choice.is_faulty.then(|| quote!({})));
        let branches = branches.chain(otherwise.map(|block| self.branch(block, choice)));
        quote_spanned!(choice.span=> #(#branches)else*)
    }

    pub(super) fn matching(&self, value: &'a Expr, arms: &'a [Arm], choice: Branching) -> TokenStream {
        let value = self.operand(value);
        let arms = arms.iter().map(|Arm { pattern, guard, body }| {
            let (pattern, guard, body) = (
                self.pattern(pattern),
                guard.iter().map(|guard| self.operand(guard)),
                self.branch(self.expr(body, choice.is_tail), choice),
            );
            quote_spanned!(choice.span=> #pattern #(if #guard)* => #body,)
        });
        quote_spanned!(choice.span=> match #value { #(#arms)* })
    }

    pub(super) fn looping(
        &self,
        target: TargetId,
        written: Option<&Lifetime>,
        kind: &'a LoopKind,
        body: &'a Block,
        span: Span,
    ) -> TokenStream {
        let context = self.context();
        let head = match kind {
            LoopKind::Loop => quote_spanned!(span=> loop),
            LoopKind::For(pattern, items) => {
                let items = self.operand(items);
                quote_spanned!(span=> for #pattern in #items)
            }
            LoopKind::While(clauses) | LoopKind::Repeat(clauses) => {
                let undrained = matches!(kind, LoopKind::Repeat(_)).then(|| quote_spanned!(span=> #context.repeats()));
                let clauses = undrained.into_iter().chain(self.clauses(clauses));
                quote_spanned!(span=> while #(#clauses)&&*)
            }
        };
        self.cuts.borrow_mut().waits += 1;
        let (label, body) = (
            written.map(|written| label(target, written)).into_iter(),
            self.target(target, quote_spanned!(span=> #context.round().await;), body, false),
        );
        quote_spanned!(span=> #(#label:)* #head #body)
    }

    /// The block of a loop or a label, with `start` before its statements.
    pub(super) fn target(&self, target: TargetId, start: TokenStream, body: &'a Block, is_tail: bool) -> TokenStream {
        self.cuts.borrow_mut().targets.push(target);
        let body = self.statements(start, body, 0, is_tail);
        self.cuts.borrow_mut().targets.pop();
        body
    }

    fn clean_up(&self, cleanup: &Cleanup, span: Span) -> TokenStream {
        match cleanup {
            Cleanup::Release { local, store, grade: values } => {
                let (name, grade) = (self.local(*local, span), grade(values));
                self.release(*store, quote_spanned!(span=> #name.take(#grade)), span)
            }
            Cleanup::EndStage => {
                let (thread, review) = (self.thread_at(span), self.review(span));
                quote_spanned!(span=> #thread.end_stage(); #review)
            }
        }
    }

    pub(super) fn jump(
        &self,
        to: &Destination,
        value: Option<&'a Expr>,
        cleanups: &[Cleanup],
        span: Span,
    ) -> TokenStream {
        let is_return = matches!(to, Destination::Return);
        let written = value.map(|value| self.expr(value, is_return && cleanups.is_empty()));
        let (name, cleanups) = (variable("value"), cleanups.iter().map(|cleanup| self.clean_up(cleanup, span)));
        let (written, ty) = match to {
            Destination::Return => {
                (written.or(Some(quote_spanned!(span=> ()))), Some(self.outer.inner_type(&self.method.result)))
            }
            _ => (written, None),
        };
        let (jump, ty) = (self.exit(Exit::Jump { to: to.clone(), has_value: written.is_some() }, span), ty.iter());
        let binding = written.as_ref().map(|written| quote_spanned!(span=> let #name #(: #ty)* = #written;));
        quote_spanned!(span=> { #binding #(#cleanups)* #jump })
    }

    /// `start`, then the body, then the cleanup.
    fn enclosed(&self, start: TokenStream, body: &'a Block, cleanup: &Cleanup, span: Span) -> TokenStream {
        let (result, cleanup, body) = (variable("result"), self.clean_up(cleanup, body.end), self.block(body, false));
        quote_spanned!(span=> { #start let #result = #body; #cleanup #result })
    }

    pub(super) fn with(&self, hold: &'a Expr, body: &'a Block, release: &Cleanup, span: Span) -> TokenStream {
        let Cleanup::Release { local, .. } = release else { return self.outer.faulty.clone() };
        let (name, hold) = (self.local(*local, self.method.body.locals[*local].name.span()), self.expr(hold, false));
        self.enclosed(quote_spanned!(span=> let mut #name = #hold;), body, release, span)
    }

    pub(super) fn stage(&self, site: Site, body: &'a Block, span: Span) -> TokenStream {
        let (thread, gate, resume) = (self.thread_at(span), self.outer.gate(self.id, Some(site)), self.resume(span));
        self.enclosed(quote_spanned!(span=> #thread.begin_stage(#gate).await; #resume), body, &Cleanup::EndStage, span)
    }

    pub(super) fn parallel(
        &self,
        limit: u64,
        pattern: &TokenStream,
        items: &'a Expr,
        body: &'a Block,
        span: Span,
    ) -> TokenStream {
        let (thread, context, resume) = (self.thread_at(span), self.context(), self.resume(span));
        let ([batch, call, results], limit) = (["batch", "call", "results"].map(variable), number(limit as usize));
        let (items, body) = (self.operand(items), self.block(body, false));
        quote_spanned! {span=> {
            let mut #batch = __rao::Batch::new(#limit, #context);
            for #pattern in #items {
                #batch.room(#thread).await;
                #resume
                let #call = #body;
                #batch.push(#call);
            }
            let #results = #batch.finish(#thread).await;
            #resume
            #results
        }}
    }
}
