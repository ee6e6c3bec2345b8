//! The body of a durable method. Between its stages it asks its journal, where another method would ask its thread.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::exits::{Enclosure, Exit, label, target_label};
use super::types::{grade, variant_path};
use super::writer::Writer;
use super::{Generator, at, variable};
use crate::program::tree::{Block, Expr, Kind, RecordedStage, Site, TargetId, Variant};
use crate::program::{MethodId, ResourceId, Shape, SignalId, Type};

/// Writes what is done with one resource, which is in the variable given.
pub(super) type Visit<'a> = &'a mut dyn FnMut(ResourceId, &Ident) -> TokenStream;

/// Statements that visit each resource in `place`, which is a reference to a value of `shape`.
pub(super) fn each_resource(shape: &Shape, place: &TokenStream, visit: Visit<'_>) -> TokenStream {
    let names = Vec::from_iter((0..shape.parts().len().max(1)).map(|place| variable(&format!("part_{place}"))));
    let mut inside = |place: usize| {
        let name = &names[place];
        each_resource(&shape.parts()[place], &quote!(#name), visit)
    };
    let variants: &[Variant] = match *shape {
        Shape::Resource(resource) => {
            let (name, visited) = (&names[0], visit(resource, &names[0]));
            return quote!({ let #name = #place; #visited });
        }
        Shape::Tuple(_) if shape.is_tracked() => {
            let parts = Vec::from_iter((0..names.len()).map(inside));
            return quote!({ let (#(#names,)*) = #place; #(#parts)* });
        }
        Shape::Option(_) => &[Variant::Some],
        Shape::Result(_) => &[Variant::Ok, Variant::Err],
        _ => &[],
    };
    let tracked = variants.iter().enumerate().filter(|&(part, _)| shape.parts()[part].is_tracked());
    let tests = tracked.map(|(part, &variant)| {
        let (path, name, inner) = (variant_path(variant, Span::call_site()), &names[part], inside(part));
        quote!(if let #path(#name) = #place { #inner })
    });
    tests.collect()
}

/// How a value is stored. rustc says at `span` if it cannot be, and only once for each span and type.
pub(super) fn codec(span: Span) -> TokenStream {
    quote_spanned!(at(span)=> __rao::codec())
}

impl Generator<'_> {
    /// The variable, if `method` has a journal. In a workflow with a fault none has.
    pub(super) fn journal(&self, method: MethodId) -> Option<Ident> {
        (self.program.methods[method].is_durable && !self.has_faults()).then(|| variable("journal"))
    }

    pub(super) fn journal_param(&self, method: MethodId) -> Option<TokenStream> {
        self.journal(method).map(|journal| quote!(#journal: &::std::sync::Arc<__rao::Journal>,))
    }

    /// The arguments that say how much of an obligation there is to be, and whether that may not be dropped.
    pub(super) fn due(&self, resource: ResourceId, values: &[u64]) -> TokenStream {
        let (grade, must_keep) =
            (grade(values), !self.program.resources[resource].variable_algebra.is_discardable(values));
        quote!(#grade, #must_keep)
    }

    /// Statements that visit each resource in `place`, which refers to a `ty`, with what is due of it.
    pub(super) fn each_declared(
        &self,
        ty: &Type,
        place: &TokenStream,
        visit: &dyn Fn(&Ident, TokenStream) -> TokenStream,
    ) -> TokenStream {
        let mut leaves = ty.leaves().into_iter();
        each_resource(&ty.shape(), place, &mut |resource, held| match leaves.next() {
            Some(Type::Resource(_, grade)) => visit(held, self.due(resource, grade)),
            _ => TokenStream::new(),
        })
    }
}

impl<'a> Writer<'a> {
    pub(super) fn records(&self) -> bool {
        self.outer.journal(self.id).is_some()
    }

    /// What the form `id` is recorded by, if it is.
    pub(super) fn recorded_names(&self, id: TargetId) -> Option<TokenStream> {
        let names = self.method.body.recorded_forms.get(&id).filter(|_| self.records())?;
        Some(quote!(&[#(#names),*]))
    }

    /// The test of whether the form `id` finds its case not drained, after any statement that it needs.
    pub(super) fn drain_test(&self, id: TargetId, span: Span) -> (Option<TokenStream>, TokenStream) {
        let (context, journal, looks) = (self.context(), variable("journal"), variable(&format!("looks_{id}")));
        let Some(names) = self.recorded_names(id) else { return (None, quote_spanned!(span=> #context.repeats())) };
        let test = self.wait(&quote_spanned!(span=> #looks.pass(#context)), span);
        (Some(quote_spanned!(span=> let mut #looks = #journal.looks(#names);)), test)
    }

    pub(super) fn recorded_form(
        &mut self,
        id: TargetId,
        duration: Option<&'a Expr>,
        body: &'a Block,
        span: Span,
    ) -> TokenStream {
        let ([journal, form], cut, done) =
            (["journal", "form"].map(variable), target_label(id), label(&format!("done_{id}")));
        let (names, context) = (self.recorded_names(id), self.context());
        let open = match duration.map(|duration| self.expr(duration, false)) {
            Some(duration) => quote_spanned!(span=> __rao::Journal::within(#duration, #names, #journal)),
            None => self.wait(&quote_spanned!(span=> #journal.until_drained(#names, #context)), span),
        };
        let outer = self.recorded_form.replace(id);
        let target = Enclosure::Target { id, is_tail: false, is_continued: false };
        let (body, _) = self.enclosed(target, |this| this.block(body, false));
        self.recorded_form = outer;
        let further = outer.map(|outer| self.exit(Exit::Break(outer), None, span)).into_iter();
        quote_spanned! {span=> #done: {
            let #form = #open;
            #[allow(clippy::diverging_sub_expression)]
            #cut: { if #form.may_start() { break #done ::core::option::Option::Some(#body); } }
            #(if #form.is_cut_further() { #further })*
            ::core::option::Option::None
        }}
    }

    /// Awaits `future`, which gives `None` if it is cut short.
    fn recorded_wait(&mut self, future: &TokenStream, span: Span) -> TokenStream {
        let (waited, value) = (self.wait(future, span), variable("value"));
        let leave = self.recorded_form.map_or(quote!(__rao::never()), |form| self.exit(Exit::Break(form), None, span));
        quote_spanned!(span=> match #waited { ::core::option::Option::Some(#value) => #value, ::core::option::Option::None => #leave })
    }

    pub(super) fn recorded_sleep(&mut self, duration: &'a Expr, name: &str, span: Span) -> TokenStream {
        let (duration, journal) = (self.expr(duration, false), variable("journal"));
        self.recorded_wait(&quote_spanned!(span=> __rao::Journal::sleep(#duration, #name, #journal)), span)
    }

    pub(super) fn receive(&mut self, signal: SignalId, recorded: &str, span: Span) -> TokenStream {
        let (program, journal) = (self.outer.program, variable("journal"));
        let (workflow, name, ty) = (&program.name, &program.signals[signal].name, self.outer.signal_type(signal));
        if !self.records() {
            return quote_spanned!(span=> __rao::never::<#ty>());
        }
        self.recorded_wait(&quote_spanned!(span=> #journal.receive::<#workflow, #name>(#recorded)), span)
    }

    pub(super) fn restart(&mut self, call: &'a Expr, span: Span) -> TokenStream {
        let Kind::Call(_, arguments) = &*call.kind else { return self.outer.faulty.clone() };
        let (outer, [given, _]) = (self.outer, self.arguments(self.id, arguments, true));
        let ([journal, tuple], thread, result) =
            (["journal", "arguments"].map(variable), self.away(span), self.result());
        let (key, given) = given.split_at(usize::from(outer.is_keyed(self.id)));
        let actor = outer.actor_type(self.method.actor);
        let (ty, key) = (
            outer.request_type(self.id),
            key.iter().map(|member| quote_spanned!(span=> (#member).clone_key::<#actor>())),
        );
        let handed = each_resource(
            &outer.request_shape(self.id),
            &quote!(&#tuple),
            &mut |_, held| quote!(#journal.hands_over(#held);),
        );
        let codec = codec(self.method.name.span());
        let future = quote_spanned!(span=> __rao::Journal::restart::<#ty, #result>(#tuple, #codec, #journal, #thread));
        let restarted = self.suspend(&future, "resume", span, span);
        quote_spanned!(span=> { let #tuple: #ty = (#(#key,)* #(#given,)*); #handed #restarted })
    }

    /// The stage's own block, which leaves its value in a variable.
    fn staged_block(&mut self, site: Site, stage: &RecordedStage, body: &'a Block, span: Span) -> TokenStream {
        self.may_use_self = stage.has_self;
        let (admission, value, frozen) = (self.admission(site, span), variable("staged"), &stage.frozen);
        let copy = (!frozen.is_empty()).then(|| self.block(body, false)).map(|copy| {
            quote_spanned! {span=> if false {
                #(let #frozen = (if true { __rao::Witness::ANY } else { __rao::only_for_types(); __rao::Witness::of(&#frozen) }).never();)*
                #(let _ = &#frozen;)*
                #value = ::core::option::Option::Some(#copy);
                __rao::only_for_types();
            }}
        });
        let body = self.block(body, false);
        self.may_use_self = false;
        quote_spanned! {span=> {
            #admission
            #[allow(clippy::diverging_sub_expression)]
            { #copy #value = ::core::option::Option::Some(#body); };
        }}
    }

    /// Runs `block` so that a `return` in it, which a macro may hide, gives its value here.
    fn catching_returns(&mut self, block: &TokenStream, span: Span) -> TokenStream {
        let ([context, returned], result) = (["context", "returned"].map(variable), self.result());
        let (shared, view, regain) = (self.context(), self.view(), self.regain(span));
        quote_spanned! {span=>
            let #context = #shared;
            #returned = __rao::until_ended(__rao::Frame::<#result>::new(async {
                if false { return __rao::never::<#result>(); }
                #view
                #block
                __rao::end_here(#context).await
            }), #context).await;
            #regain
        }
    }

    /// What a stage is told of the obligations from outside it: before it runs, and after.
    fn outer_obligations(&self, stage: &RecordedStage, span: Span) -> (TokenStream, TokenStream) {
        let (step, amounts) = (variable("step"), &self.outer.findings.methods[self.id].amounts);
        let told = stage.used.iter().map(|(&local, site)| {
            let (name, shape) = (self.local(local, span), &self.method.body.locals[local].shape);
            let left = match (site, shape) {
                (Some(site), &Shape::Resource(resource)) => {
                    Some(amounts.get(site).map_or(quote!(::core::default::Default::default(), false), |left| {
                        self.outer.due(resource, left)
                    }))
                }
                _ => None,
            };
            let brings = each_resource(shape, &quote!(&#name), &mut |_, held| quote!(#step.brings(#held);));
            (brings, left.map(|left| quote!(#step.keeps(&mut #name, #left);)).unwrap_or_default())
        });
        told.unzip()
    }

    pub(super) fn recorded_stage(&mut self, site: Site, body: &'a Block, shape: &Shape, span: Span) -> TokenStream {
        let (outer, stage) = (self.outer, &self.method.body.stages[&site]);
        let [journal, step, staged, returned, settled, value] =
            ["journal", "step", "staged", "returned", "settled", "value"].map(variable);
        let (name, thread, (brings, keeps)) = (&stage.name, self.away(span), self.outer_obligations(stage, span));
        let is_new = self.suspend(&quote_spanned!(span=> #step.is_new(#thread)), "resume", span, span);
        let (mut run, mut returns, mut leave) =
            (self.staged_block(site, stage, body, span), quote!(__rao::NoReturn), quote!(match #value {}));
        if stage.may_return {
            (run, returns, leave) =
                (self.catching_returns(&run, span), self.result(), self.exit(Exit::Return, Some(quote!(#value)), span));
        }
        let (gives, go_on) = if let Shape::Never = shape {
            (quote!(__rao::NoReturn), quote!(match #value {}))
        } else {
            (quote!(_), quote!(#value))
        };
        let mut grades = stage.given.iter().map(|site| outer.findings.methods[self.id].amounts.get(site));
        let given = each_resource(shape, &quote!(#value), &mut |resource, held| {
            let due = grades.next().flatten().map(|values| outer.due(resource, values)).into_iter();
            quote!(#(#step.gives(#held, #due);)*)
        });
        let given = shape.is_tracked().then(|| {
            quote!(if let ::core::option::Option::Some(::core::ops::ControlFlow::Continue(#value)) = &mut #settled { #given })
        });
        let owed = (stage.may_return && self.method.result.shape().is_tracked()).then(|| {
            let gives = |held: &Ident, due: TokenStream| quote!(#step.gives(#held, #due););
            let owed = outer.each_declared(&self.method.result, &quote!(#value), &gives);
            quote!(if let ::core::option::Option::Some(::core::ops::ControlFlow::Break(#value)) = &mut #settled { #owed })
        });
        let (of_value, of_result) = (codec(span), codec(self.method.name.span()));
        let committed = self.suspend(&quote_spanned!(span=> #step.commit(#settled, #thread)), "resume", span, span);
        quote_spanned! {span=> {
            let mut #step = #journal.stage(#name);
            let (mut #staged, mut #returned) = (::core::option::Option::None::<#gives>, ::core::option::Option::None::<#returns>);
            #brings
            if #is_new { #run }
            let mut #settled = #step.settle(#staged, #returned, #of_value, #of_result);
            #keeps
            #given
            #owed
            match #committed {
                ::core::ops::ControlFlow::Continue(#value) => #go_on,
                ::core::ops::ControlFlow::Break(#value) => #leave,
            }
        }}
    }
}
