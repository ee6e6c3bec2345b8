//! Choices, loops and `parallel`.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens as _, quote, quote_spanned};

use super::exits::{Enclosure, label, target_label};
use super::writer::Writer;
use super::{at, number, variable};
use crate::program::tree::{Arm, Block, Clause, Count, Expr, LoopKind, Site, TargetId};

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
    fn untyped_if_faulty(&self, code: TokenStream, choice: Branching) -> TokenStream {
        let faulty = &self.outer.faulty;
        if choice.is_faulty { quote!({ let _ = #code; #faulty }) } else { code }
    }

    fn branch(&mut self, block: &'a Block, choice: Branching) -> TokenStream {
        let code = self.block(block, choice.is_tail);
        self.untyped_if_faulty(code, choice)
    }

    pub(super) fn choose(&mut self, site: Site, branches: &'a [Block], choice: Branching) -> TokenStream {
        let cheapest = self.outer.findings.methods[self.id].cheapest.get(&site).copied().unwrap_or(0);
        let (context, count, cheapest) = (self.context(), number(branches.len()), number(cheapest));
        let patterns = (0..branches.len())
            .map(|branch| if branch + 1 < branches.len() { number(branch).into_token_stream() } else { quote!(_) });
        let branches = branches.iter().map(|branch| self.branch(branch, choice));
        quote_spanned!(choice.span=> match #context.choose(#count, #cheapest) { #(#patterns => #branches)* })
    }

    fn clauses(&mut self, clauses: &'a [Clause]) -> Vec<TokenStream> {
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
        &mut self,
        branches: &'a [(Vec<Clause>, Block)],
        otherwise: Option<&'a Block>,
        choice: Branching,
    ) -> TokenStream {
        let mut written = Vec::new();
        for (clauses, block) in branches {
            let (clauses, block) = (self.clauses(clauses), self.branch(block, choice));
            written.push(quote_spanned!(choice.span=> if #(#clauses)&&* #block));
        }
        written.extend(match otherwise {
            Some(block) => Some(self.branch(block, choice)),
            None => choice.is_faulty.then(|| self.untyped_if_faulty(quote!({}), choice)),
        });
        quote_spanned!(choice.span=> #(#written)else*)
    }

    pub(super) fn matching(&mut self, value: &'a Expr, arms: &'a [Arm], choice: Branching) -> TokenStream {
        let value = self.operand(value);
        let arms = arms.iter().map(|Arm { attrs, pattern, guard, body }| {
            let (pattern, guard, body) = (self.pattern(pattern), self.clauses(guard), self.expr(body, choice.is_tail));
            let (guard, body) = (
                (!guard.is_empty()).then(|| quote_spanned!(choice.span=> if #(#guard)&&*)),
                self.untyped_if_faulty(body, choice),
            );
            quote_spanned!(choice.span=> #(#attrs)* #pattern #guard => #body,)
        });
        quote_spanned!(choice.span=> match #value { #(#arms)* })
    }

    /// rustc refuses a `break` without a label in a labelled block, so no macro can hide one in this.
    pub(super) fn loop_body(&mut self, body: &'a Block) -> TokenStream {
        self.loops += 1;
        let (label, body) = (label(&format!("round_{}", self.loops)), self.block(body, false));
        if self.method.body.has_macros { quote!(#label: #body) } else { body }
    }

    pub(super) fn looping(
        &mut self,
        id: TargetId,
        kind: &'a LoopKind,
        body: &'a Block,
        is_tail: bool,
        span: Span,
    ) -> TokenStream {
        let context = self.context();
        let round = self.wait(&quote_spanned!(span=> #context.round()), span);
        let (looks, undrained) = self.drain_test(id, span);
        let write = |this: &mut Self| {
            let head = match kind {
                LoopKind::Loop => quote_spanned!(span=> loop),
                LoopKind::For(pattern, items) => {
                    let items = this.operand(items);
                    quote_spanned!(span=> for #pattern in #items)
                }
                LoopKind::While(clauses) | LoopKind::Repeat(clauses) => {
                    let clauses = this.clauses(clauses);
                    // A `continue` in the condition skips the body, and must still let other threads run.
                    let skips = matches!(this.enclosures.last(), Some(Enclosure::Target { is_continued: true, .. }));
                    let round = skips.then(|| quote_spanned!(span=> ({ #round; true })));
                    let undrained = matches!(kind, LoopKind::Repeat(_)).then_some(undrained);
                    let clauses = round.into_iter().chain(undrained).chain(clauses);
                    quote_spanned!(span=> while #(#clauses)&&*)
                }
            };
            (head, this.loop_body(body))
        };
        let ((head, body), _) = self.enclosed(Enclosure::Target { id, is_tail, is_continued: false }, write);
        let label = target_label(id);
        let looped = quote_spanned!(span=> #label: #head { #round; #body });
        looks.map_or(looped.clone(), |looks| quote_spanned!(span=> { #looks #looped }))
    }

    pub(super) fn labelled(&mut self, id: TargetId, block: &'a Block, is_tail: bool) -> TokenStream {
        let target = Enclosure::Target { id, is_tail, is_continued: false };
        let (label, (block, _)) = (target_label(id), self.enclosed(target, |this| this.block(block, is_tail)));
        quote!(#label: #block)
    }

    pub(super) fn parallel(
        &mut self,
        limit: &'a Count,
        pattern: &TokenStream,
        items: &'a Expr,
        body: &'a Block,
        span: Span,
    ) -> TokenStream {
        let (thread, [batch, call], limit) = (self.away(span), ["batch", "call"].map(variable), self.count(limit));
        let new = self.wait(&quote_spanned!(span=> __rao::Batch::new(#limit)), span);
        let (items, body) = (self.operand(items), self.loop_body(body));
        let room = self.suspend(&quote_spanned!(span=> #batch.room(#thread)), "resume", span, span);
        let results = self.suspend(&quote_spanned!(span=> #batch.finish(#thread)), "resume", span, span);
        quote_spanned! {span=> {
            let mut #batch = #new;
            for #pattern in #items {
                #room;
                let #call = #body;
                #batch.push(#call);
            }
            #results
        }}
    }
}
