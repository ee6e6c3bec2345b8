//! Each type has two forms in Rust. Inside the workflow a resource is a `Held`, which the books
//! follow; for ops and for the host it is the payload itself.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::{Generator, variable};
use crate::grade::INF;
use crate::program::tree::Variant;
use crate::program::{ActorId, ResourceId, Type};

pub(super) fn grade(values: &[u64]) -> TokenStream {
    let values = values.iter().map(|&value| Literal::u64_unsuffixed(value));
    quote!([#(#values),*])
}

/// A resource's name, for the type that stands for it in a `Held`.
pub(super) fn marker_name(resource: &Ident) -> Ident {
    let mut name = resource.clone();
    name.set_span(Span::call_site());
    name
}

pub(super) fn variant_path(variant: Variant, span: Span) -> TokenStream {
    match variant {
        Variant::Some => quote_spanned!(span=> ::core::option::Option::Some),
        Variant::None => quote_spanned!(span=> ::core::option::Option::None),
        Variant::Ok => quote_spanned!(span=> ::core::result::Result::Ok),
        Variant::Err => quote_spanned!(span=> ::core::result::Result::Err),
    }
}

/// How Rust code sees a grade of a resource.
pub(super) enum View {
    One,
    Array(Literal),
    /// One value, whatever the grade.
    Whole,
}

type Leaf<'a> = &'a dyn Fn(ResourceId, &[u64], TokenStream) -> TokenStream;

impl Generator<'_> {
    pub(super) fn marker_module(&self) -> Ident {
        format_ident!("resources_of_{}", self.program.name)
    }

    pub(super) fn marker(&self, resource: ResourceId) -> TokenStream {
        let (module, name) = (self.marker_module(), marker_name(&self.program.resources[resource].name));
        quote!(#module::#name)
    }

    pub(super) fn view(&self, resource: ResourceId, grade: &[u64]) -> View {
        match *grade {
            _ if !self.program.resources[resource].is_counted() => View::Whole,
            [1] => View::One,
            [count] if count != INF => View::Array(Literal::u64_unsuffixed(count)),
            _ => View::Whole,
        }
    }

    /// The payload, or the unit struct that stands for none.
    pub(super) fn payload(&self, resource: ResourceId) -> TokenStream {
        let (declared, module) = (&self.program.resources[resource], self.unit_module());
        let name = &declared.name;
        declared.payload.clone().unwrap_or_else(|| quote!(#module::#name))
    }

    pub(super) fn actor_type(&self, actor: ActorId) -> TokenStream {
        let (name, module) = (&self.program.actors[actor].name, self.unit_module());
        if self.is_unit_actor(actor) { quote!(#module::#name) } else { quote!(#name) }
    }

    fn rust_type(&self, ty: &Type, leaf: &dyn Fn(&Type) -> TokenStream) -> TokenStream {
        let parts: Vec<TokenStream> = ty.parts().iter().map(|part| self.rust_type(part, leaf)).collect();
        match ty {
            Type::Data(tokens) => tokens.clone(),
            Type::Resource(..) | Type::Future(..) => leaf(ty),
            Type::Tuple(_) => quote!((#(#parts,)*)),
            Type::Option(_) => quote!(::core::option::Option<#(#parts)*>),
            Type::Result(_, Some(alias)) => {
                let ok = &parts[0];
                quote!(#alias<#ok>)
            }
            Type::Result(_, None) => quote!(::core::result::Result<#(#parts),*>),
            Type::Faulty => self.faulty.clone(),
        }
    }

    pub(super) fn inner_type(&self, ty: &Type) -> TokenStream {
        self.rust_type(ty, &|leaf| match leaf {
            Type::Resource(resource, _) => {
                let marker = self.marker(*resource);
                quote!(__rao::Held<#marker>)
            }
            Type::Future(value, _) => {
                let value = self.inner_type(value);
                quote!(__rao::Fut<#value>)
            }
            _ => self.faulty.clone(),
        })
    }

    pub(super) fn outer_type(&self, ty: &Type) -> TokenStream {
        self.rust_type(ty, &|leaf| {
            let Type::Resource(resource, grade) = leaf else { return self.faulty.clone() };
            let payload = self.payload(*resource);
            match self.view(*resource, grade) {
                View::Array(count) => quote!([#payload; #count]),
                View::One | View::Whole => payload,
            }
        })
    }

    /// Rebuilds `value` with `leaf` applied to each resource in it.
    fn convert(&self, ty: &Type, value: TokenStream, leaf: Leaf<'_>) -> TokenStream {
        let names: Vec<Ident> = (0..ty.parts().len()).map(|place| variable(&format!("part_{place}"))).collect();
        let parts: Vec<TokenStream> =
            ty.parts().iter().zip(&names).map(|(part, name)| self.convert(part, quote!(#name), leaf)).collect();
        let arms = |variants: &[Variant]| {
            let paths = variants.iter().map(|&variant| variant_path(variant, Span::call_site()));
            quote!(#(#paths(#names) => #paths(#parts),)*)
        };
        match ty {
            Type::Resource(resource, grade) => leaf(*resource, grade, value),
            Type::Tuple(_) => quote!(match #value { (#(#names,)*) => (#(#parts,)*) }),
            Type::Option(_) => {
                let (some, none) = (arms(&[Variant::Some]), variant_path(Variant::None, Span::call_site()));
                quote!(match #value { #some #none => #none })
            }
            Type::Result(..) => {
                let arms = arms(&[Variant::Ok, Variant::Err]);
                quote!(match #value { #arms })
            }
            _ => value,
        }
    }

    pub(super) fn exactly(&self, resource: ResourceId, values: &[u64], held: &TokenStream) -> TokenStream {
        let (marker, grade) = (self.marker(resource), grade(values));
        quote!(__rao::Held::<#marker>::exactly(#held, #grade))
    }

    /// `value`, with no more of each resource than `ty` declares. The checker has discarded the rest.
    pub(super) fn trimmed(&self, ty: &Type, value: TokenStream) -> TokenStream {
        self.convert(ty, value, &|resource, values, held| self.exactly(resource, values, &held))
    }

    pub(super) fn token(&self, resource: ResourceId, values: &[u64]) -> TokenStream {
        let (marker, grade) = (self.marker(resource), grade(values));
        quote!(__rao::Held::<#marker>::token(#grade))
    }

    /// The outer form of a resource without a payload.
    pub(super) fn unit_value(&self, resource: ResourceId, grade: &[u64]) -> TokenStream {
        self.outer_type(&Type::Resource(resource, grade.to_vec()))
    }

    /// Converts the variable `value` from its outer form.
    pub(super) fn inward(&self, ty: &Type, value: &Ident) -> TokenStream {
        self.convert(ty, quote!(#value), &|resource, values, value| {
            let (marker, grade) = (self.marker(resource), grade(values));
            match self.view(resource, values) {
                _ if self.program.resources[resource].payload.is_none() => self.token(resource, values),
                View::One => quote!(__rao::Held::<#marker>::from_one(#value)),
                View::Array(_) => quote!(__rao::Held::<#marker>::from_array(#value)),
                View::Whole => quote!(__rao::Held::<#marker>::from_shared(#grade, #value)),
            }
        })
    }

    /// Converts the variable `value` to its outer form, noting each resource in `spent` if there is one.
    pub(super) fn outward(&self, ty: &Type, value: &Ident, spent: Option<&Ident>) -> TokenStream {
        self.convert(ty, quote!(#value), &|resource, values, value| {
            let grade = grade(values);
            let value = spent.map_or(value.clone(), |spent| quote!(#spent.note(#value, #grade)));
            match self.view(resource, values) {
                _ if self.program.resources[resource].payload.is_none() => {
                    let unit = self.unit_value(resource, values);
                    quote!({ #value.spend(); #unit })
                }
                View::One => quote!(#value.into_one()),
                View::Array(count) => quote!(#value.into_array::<#count>()),
                View::Whole => quote!(#value.into_shared()),
            }
        })
    }
}
