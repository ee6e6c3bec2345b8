//! `grades` declarations.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use proc_macro2::Ident;

use super::Resolver;
use crate::fault::{Code, suggestion};
use crate::grade::{Algebra, Lane, Table};
use crate::syntax::ast::{Atom, GradesDecl, GradesKind};
use crate::syntax::tokens::text;

/// Checking the laws takes the cube of this.
const MAX_GRADES: usize = 64;
const MAX_FACTORS: usize = 16;

/// `None` stands for an algebra whose fault has been reported.
pub(super) struct Algebras {
    declared: BTreeMap<String, Option<Algebra>>,
    pub(super) default: Option<Algebra>,
}

/// The grades of a finite algebra, numbered as they first appear.
struct Carrier(Vec<String>);

impl Carrier {
    fn index(&mut self, atom: &Atom) -> usize {
        self.0.iter().position(|name| *name == atom.text).unwrap_or_else(|| {
            self.0.push(atom.text.clone());
            self.0.len() - 1
        })
    }

    fn pairs(&mut self, chains: &[Vec<Atom>]) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        for chain in chains {
            let chain: Vec<usize> = chain.iter().map(|atom| self.index(atom)).collect();
            pairs.extend(chain.windows(2).map(|pair| (pair[0], pair[1])));
        }
        pairs
    }
}

impl Resolver<'_> {
    pub(super) fn algebras(&self, declarations: Vec<GradesDecl>, default: Option<&Ident>) -> Algebras {
        let mut algebras = Algebras {
            declared: Algebra::BUILT_IN.into_iter().map(|name| (name.to_owned(), Algebra::built_in(name))).collect(),
            default: Algebra::built_in("Exact"),
        };
        let mut products = Vec::new();
        for GradesDecl { name, kind } in declarations {
            if algebras.declared.contains_key(&text(&name)) {
                self.report(
                    Code::Name,
                    name.span(),
                    format!("there is a grade algebra `{name}` already; rename this one"),
                );
                continue;
            }
            let algebra = match kind {
                GradesKind::Levels(chains) => self.table(&name, &chains, None),
                GradesKind::Finite { order, sums } => self.table(&name, &order, Some(&sums)),
                GradesKind::Product(factors) => {
                    products.push((name.clone(), factors));
                    None
                }
            };
            algebras.declared.insert(text(&name), algebra);
        }
        self.products(products, &mut algebras);
        if let Some(name) = default {
            algebras.default = self.algebra(name, &algebras);
        }
        algebras
    }

    pub(super) fn algebra(&self, name: &Ident, algebras: &Algebras) -> Option<Algebra> {
        let found = algebras.declared.get(&text(name));
        if found.is_none() {
            let remedy = "use `Exact`, `Bounded`, `Linear` or `Affine`, or declare it with `grades`";
            self.unknown(name, "grade algebra", algebras.declared.keys().cloned(), remedy);
        }
        found?.clone()
    }

    /// Products may come in any order, so each waits for its factors.
    fn products(&self, mut pending: Vec<(Ident, Vec<Ident>)>, algebras: &mut Algebras) {
        let mut waiting: BTreeSet<String> = pending.iter().map(|(name, _)| text(name)).collect();
        while let Some(ready) =
            pending.iter().position(|(_, factors)| factors.iter().all(|factor| !waiting.contains(&text(factor))))
        {
            let (name, factors) = pending.remove(ready);
            waiting.remove(&text(&name));
            let factors: Vec<Option<Algebra>> = factors.iter().map(|factor| self.algebra(factor, algebras)).collect();
            let Some(factors) = factors.into_iter().collect::<Option<Vec<Algebra>>>() else { continue };
            let lanes: Vec<Lane> = factors.into_iter().flat_map(|factor| factor.lanes).collect();
            if lanes.len() < 2 {
                self.report(Code::Grades, name.span(), format!("the product `{name}` needs at least two algebras"));
            } else if lanes.len() > MAX_FACTORS {
                self.report(Code::Limit, name.span(), format!("a product may have at most {MAX_FACTORS} factors"));
            } else {
                algebras.declared.insert(text(&name), Some(Algebra { name: text(&name), lanes }));
            }
        }
        if let Some((name, _)) = pending.first() {
            self.report(
                Code::Grades,
                name.span(),
                format!("the product `{name}` is defined in a circle; a product cannot contain itself"),
            );
        }
    }

    /// Levels if there are no `sums`.
    fn table(&self, name: &Ident, chains: &[Vec<Atom>], sums: Option<&[[Atom; 3]]>) -> Option<Algebra> {
        let atoms = || chains.iter().flatten().chain(sums.into_iter().flatten().flatten());
        let mut carrier = Carrier(vec!["0".to_owned()]);
        for atom in atoms() {
            if carrier.index(atom) >= MAX_GRADES {
                self.report(
                    Code::Limit,
                    atom.span,
                    format!("an algebra may have at most {MAX_GRADES} grades, 0 included"),
                );
                return None;
            }
        }
        // A grade of a lawful algebra is at least on the left of its sum with itself.
        let operands = || chains.iter().flatten().chain(sums.into_iter().flatten().flat_map(|sum| &sum[..2]));
        if let Some(stray) = atoms().find(|atom| atom.text != "0" && operands().all(|other| other.text != atom.text)) {
            let hint =
                suggestion(&stray.text, operands().map(|atom| atom.text.clone()), "give its sums with every grade");
            self.report(
                Code::Grades,
                stray.span,
                format!("`{}` is in neither the `order` of `{name}` nor the left of a sum; {hint}", stray.text),
            );
            return None;
        }
        let below = carrier.pairs(chains);
        let table = match sums {
            None => Table::levels(carrier.0, &below),
            Some(sums) => {
                let sums: Vec<(usize, usize, usize)> =
                    sums.iter().map(|sum| sum.each_ref().map(|atom| carrier.index(atom)).into()).collect();
                Table::finite(carrier.0, &below, &sums)
            }
        };
        table
            .map(|table| Algebra::of(&text(name), Lane::Finite(Rc::new(table))))
            .map_err(|why| self.report(Code::Grades, name.span(), format!("`{name}` is not a grade algebra: {why}")))
            .ok()
    }
}
