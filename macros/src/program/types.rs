//! Types as the calculus sees them: resources and futures, and the containers around them.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;

use super::{Context, Program, ResourceId, Store};
use crate::grade::Grade;

/// A declared type. Any container here holds a resource or a future, or else it would be `Data`.
#[derive(Clone)]
pub enum Type {
    /// Plain Rust, which is the paper's `Unit`.
    Data(TokenStream),
    Resource(ResourceId, Grade),
    Future(Rc<Type>, Context),
    Tuple(Vec<Type>),
    Option(Box<Type>),
    /// The two variants, and the path of the one-argument alias that hides the second, if any.
    Result(Box<[Type; 2]>, Option<TokenStream>),
    /// A type whose fault has been reported.
    Faulty,
}

/// Where the resources and futures are in a value. Grades are for the checker to find.
#[derive(Clone)]
pub enum Shape {
    Data,
    /// No value: that of `return`, or of the variant that `None` lacks.
    Never,
    Resource(ResourceId),
    Future(Rc<Type>),
    Tuple(Vec<Shape>),
    Option(Box<Shape>),
    Result(Box<[Shape; 2]>),
    Faulty,
}

impl Type {
    pub fn unit() -> Self {
        Self::Data(quote!(()))
    }

    pub fn is_unit(&self) -> bool {
        matches!(self, Self::Data(tokens) if tokens.to_string() == "()")
    }

    /// Whether it is called `Result`, or ends in that, as most aliases do.
    pub fn is_called_result(&self) -> bool {
        let Self::Data(tokens) = self else { return matches!(self, Self::Result(..)) };
        let text = tokens.to_string();
        text.split('<').next().is_some_and(|path| path.trim_end().ends_with("Result"))
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Tuple(parts) => parts,
            Self::Option(inner) => std::slice::from_ref(inner),
            Self::Result(variants, _) => &variants[..],
            _ => &[],
        }
    }

    /// The resources and futures in it, not counting those inside the futures.
    pub fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Resource(..) | Self::Future(..) => vec![self],
            _ => self.parts().iter().flat_map(Self::leaves).collect(),
        }
    }

    pub fn has_future(&self) -> bool {
        self.leaves().iter().any(|leaf| matches!(leaf, Self::Future(..)))
    }

    pub fn is_faulty(&self) -> bool {
        match self {
            Self::Faulty => true,
            Self::Future(value, _) => value.is_faulty(),
            _ => self.parts().iter().any(Self::is_faulty),
        }
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self::Data(_) => Shape::Data,
            Self::Resource(resource, _) => Shape::Resource(*resource),
            Self::Future(value, _) => Shape::Future(value.clone()),
            Self::Tuple(parts) => Shape::Tuple(parts.iter().map(Self::shape).collect()),
            Self::Option(inner) => Shape::Option(Box::new(inner.shape())),
            Self::Result(variants, _) => Shape::Result(Box::new(variants.each_ref().map(Self::shape))),
            Self::Faulty => Shape::Faulty,
        }
    }

    /// Whether a value of this type may stand where `wanted` is declared, with nothing lost that may not be.
    pub fn fits(&self, wanted: &Self, program: &Program) -> bool {
        match (self, wanted) {
            (Self::Faulty, _) | (_, Self::Faulty) | (Self::Data(_), Self::Data(_)) => true,
            (Self::Resource(resource, have), Self::Resource(other, want)) => {
                resource == other && program.resources[*resource].variable_algebra.le(want, have)
            }
            (Self::Future(value, have), Self::Future(other, want)) => {
                let covers = |store: &Store| {
                    let (algebra, zero) = (program.algebra(*store), program.algebra(*store).zero());
                    algebra.le(want.get(store).unwrap_or(&zero), have.get(store).unwrap_or(&zero))
                };
                value.fits(other, program) && have.keys().chain(want.keys()).all(covers)
            }
            _ => {
                let mut pairs = self.parts().iter().zip(wanted.parts());
                std::mem::discriminant(self) == std::mem::discriminant(wanted)
                    && self.parts().len() == wanted.parts().len()
                    && pairs.all(|(part, wanted)| part.fits(wanted, program))
            }
        }
    }

    pub fn show(&self, program: &Program) -> String {
        let parts = || self.parts().iter().map(|part| part.show(program)).collect::<Vec<_>>().join(", ");
        match self {
            Self::Data(tokens) => tidy(tokens),
            Self::Resource(resource, grade) => program.show(*resource, grade),
            Self::Future(value, context) if context.is_empty() => format!("Fut<{}>", value.show(program)),
            Self::Future(value, context) => format!("Fut<{}, {}>", value.show(program), program.show_context(context)),
            Self::Tuple(_) => format!("({})", parts()),
            Self::Option(_) => format!("Option<{}>", parts()),
            Self::Result(..) => format!("Result<{}>", parts()),
            Self::Faulty => "_".to_owned(),
        }
    }
}

/// A Rust type with the spacing that people use.
fn tidy(tokens: &TokenStream) -> String {
    let squeezes = [(" <", "<"), ("< ", "<"), (" >", ">"), (" ,", ","), (" ::", "::"), (":: ", "::"), ("& ", "&")];
    squeezes.iter().fold(tokens.to_string(), |text, (loose, tight)| text.replace(loose, tight))
}

impl Shape {
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Tuple(parts) => parts,
            Self::Option(inner) => std::slice::from_ref(inner),
            Self::Result(variants) => &variants[..],
            _ => &[],
        }
    }

    pub fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    pub fn count_leaves(&self) -> usize {
        usize::from(self.is_leaf()) + self.parts().iter().map(Self::count_leaves).sum::<usize>()
    }

    pub fn is_leaf(&self) -> bool {
        matches!(self, Self::Resource(_) | Self::Future(_))
    }

    /// Whether it holds a resource or a future.
    pub fn is_tracked(&self) -> bool {
        self.is_leaf() || self.parts().iter().any(Self::is_tracked)
    }

    pub fn is_faulty(&self) -> bool {
        matches!(self, Self::Faulty) || self.parts().iter().any(Self::is_faulty)
    }

    /// The shape of a value that is either of two, if there is one.
    pub fn unify(&self, other: &Self, program: &Program) -> Option<Self> {
        let both = |a: &Self, b: &Self| a.unify(b, program);
        Some(match (self, other) {
            (Self::Never, shape) | (shape, Self::Never) => shape.clone(),
            (Self::Faulty, _) | (_, Self::Faulty) => Self::Faulty,
            (Self::Resource(a), Self::Resource(b)) if a == b => self.clone(),
            (Self::Future(a), Self::Future(b)) if a.fits(b, program) => other.clone(),
            (Self::Future(a), Self::Future(b)) if b.fits(a, program) => self.clone(),
            (Self::Tuple(a), Self::Tuple(b)) if a.len() == b.len() => {
                Self::Tuple(a.iter().zip(b).map(|(a, b)| both(a, b)).collect::<Option<_>>()?)
            }
            (Self::Option(a), Self::Option(b)) => Self::Option(Box::new(both(a, b)?)),
            (Self::Result(a), Self::Result(b)) => Self::Result(Box::new([both(&a[0], &b[0])?, both(&a[1], &b[1])?])),
            _ if self.is_tracked() || other.is_tracked() => return None,
            _ => Self::Data,
        })
    }

    /// Whether a value of this shape can have the type `wanted`, grades aside.
    pub fn fits(&self, wanted: &Type, program: &Program) -> bool {
        match (self, wanted) {
            (Self::Never | Self::Faulty, _) | (_, Type::Faulty) => true,
            (_, Type::Data(_)) => !self.is_tracked(),
            (Self::Resource(resource), Type::Resource(other, _)) => resource == other,
            (Self::Future(value), Type::Future(other, _)) => value.fits(other, program),
            (Self::Tuple(_), Type::Tuple(_))
            | (Self::Option(_), Type::Option(_))
            | (Self::Result(_), Type::Result(..)) => {
                let mut pairs = self.parts().iter().zip(wanted.parts());
                self.parts().len() == wanted.parts().len() && pairs.all(|(part, wanted)| part.fits(wanted, program))
            }
            _ => false,
        }
    }

    fn show(&self, program: &Program) -> String {
        let parts = || self.parts().iter().map(|part| part.show(program)).collect::<Vec<_>>().join(", ");
        match self {
            Self::Resource(resource) => program.resource_name(*resource),
            Self::Future(value) => format!("Fut<{}>", value.show(program)),
            Self::Tuple(_) => format!("({})", parts()),
            Self::Option(_) => format!("Option<{}>", parts()),
            Self::Result(_) => format!("Result<{}>", parts()),
            Self::Data | Self::Never | Self::Faulty => "_".to_owned(),
        }
    }

    /// For a message: "the resource `Conn`", "plain Rust data".
    pub fn describe(&self, program: &Program) -> String {
        match self {
            Self::Tuple(parts) if parts.is_empty() => "`()`".to_owned(),
            Self::Resource(_) => format!("the resource `{}`", self.show(program)),
            Self::Future(value) => format!("a future of `{}`", value.show(program)),
            _ if self.is_tracked() => format!("`{}`", self.show(program)),
            _ => "plain Rust data".to_owned(),
        }
    }
}
