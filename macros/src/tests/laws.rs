//! Definitions 1 to 3 and Proposition 2 of the paper hold of the checker's algebras, which agree
//! with the runtime's and with the model's.

use fastrand::Rng;
use proc_macro2::TokenStream;
use quote::{ToTokens as _, quote};
use rao::__private as runtime;
use syn::visit::Visit;

use crate::fault::Faults;
use crate::grade::{Algebra, Grade, INF, Lane, Table};

const TRIALS: usize = 3_000;

/// A workflow with one resource, under the model's declaration of an algebra.
fn workflow(model: &rao_model::Algebra) -> TokenStream {
    let (name, items) = (model.name, model.declarations().concat());
    format!("workflow Laws<{name}> {{ {items} resource Cup; actor Front {{ pub fn main() {{}} }} }}").parse().unwrap()
}

fn declared(model: &rao_model::Algebra) -> Algebra {
    let faults = Faults::default();
    let analysed = crate::analyse(workflow(model), &faults);
    assert_eq!(faults.messages(), [""; 0]);
    analysed.unwrap().0.resources.remove(0).algebra
}

/// Every algebra of stores, and the stricter one that `#[must_use]` makes of it for variables.
fn checked_algebras() -> Vec<Algebra> {
    let mut algebras: Vec<_> = rao_model::algebras().iter().map(declared).collect();
    algebras.extend(Vec::from_iter(algebras.iter().filter_map(Algebra::without_dropping)));
    algebras
}

fn sum(algebra: &Algebra, a: &[u64], b: &[u64]) -> Grade {
    let lanes = algebra.lanes.iter().zip(a).zip(b);
    lanes.map(|((lane, &a), &b)| lane.sum(a, b).unwrap()).collect()
}

/// Counts are mostly small, so that premises such as `a ≤ b` often hold under `Exact` too.
fn random_grade(algebra: &Algebra, rng: &mut Rng) -> Grade {
    let element = |lane: &Lane| match (lane, rng.u32(0..8)) {
        (Lane::Finite(table), _) => rng.u64(table.grades()),
        (_, 0) => INF,
        (_, 1) => rng.u64(..INF / 4),
        _ => rng.u64(0..4),
    };
    algebra.lanes.iter().map(element).collect()
}

/// The first law that these three grades break.
fn broken_law(algebra: &Algebra, [a, b, c]: &[Grade; 3]) -> Option<&'static str> {
    let zero = &algebra.zero();
    let le = |a: &Grade, b: &Grade| algebra.le(a, b);
    let add = |a: &Grade, b: &Grade| sum(algebra, a, b);
    let sub = |a: &Grade, b: &Grade| algebra.difference(a, b);
    // An undefined difference is below every other.
    let at_most =
        |low: Option<Grade>, high: Option<Grade>| low.is_none_or(|low| high.is_some_and(|high| le(&low, &high)));
    let some = |grade: &Grade| Some(grade.clone());
    let laws = [
        // Definition 1.
        ("≤ is reflexive", le(a, a)),
        ("≤ is transitive", !(le(a, b) && le(b, c)) || le(a, c)),
        ("≤ is antisymmetric", !(le(a, b) && le(b, a)) || a == b),
        ("0 is neutral", add(a, zero) == *a),
        ("+ is commutative", add(a, b) == add(b, a)),
        ("+ is associative", add(&add(a, b), c) == add(a, &add(b, c))),
        ("+ is monotone", !le(a, b) || le(&add(a, c), &add(b, c))),
        ("nothing is below 0", !le(a, zero) || a == zero),
        // Definition 2.
        ("- is monotone", !le(a, b) || at_most(sub(a, c), sub(b, c))),
        // Definition 3.
        ("- is adjoint to +", le(&add(a, b), c) == at_most(some(b), sub(c, a))),
        // Proposition 2.
        ("a - a may be dropped", at_most(some(zero), sub(a, a))),
        ("a - 0 is a", sub(a, zero) == some(a)),
        ("taking less leaves more", !le(a, b) || at_most(sub(c, b), sub(c, a))),
        ("a sum is taken in turn", sub(c, &add(a, b)) == sub(c, a).and_then(|rest| sub(&rest, b))),
        ("0 - a undoes a", (add(a, b) == *zero) == (sub(zero, a) == some(b))),
        // What the checker needs where branches join.
        (
            "a meet is the greatest lower bound",
            algebra.meet(a, b).is_none_or(|meet| (le(c, a) && le(c, b)) == le(c, &meet)),
        ),
    ];
    laws.into_iter().find(|(_, holds)| !holds).map(|(law, _)| law)
}

fn assert_lawful(algebra: &Algebra, trials: usize, rng: &mut Rng) {
    for _ in 0..trials {
        let grades = [(); 3].map(|()| random_grade(algebra, rng));
        if let Some(law) = broken_law(algebra, &grades) {
            let grades = grades.map(|grade| algebra.show(&grade));
            panic!("under {}, {grades:?} break this law: {law}", algebra.name);
        }
    }
}

#[test]
fn the_algebras_obey_the_laws() {
    let mut rng = Rng::with_seed(1);
    for algebra in checked_algebras() {
        assert_lawful(&algebra, TRIALS, &mut rng);
    }
}

#[test]
fn a_random_table_is_accepted_exactly_if_it_is_lawful() {
    let mut rng = Rng::with_seed(2);
    let mut lawful = 0;
    for _ in 0..TRIALS {
        let sketch = Sketch::random(&mut rng);
        let names = (0..sketch.size).map(|grade| format!("g{grade}")).collect();
        let table = Table::finite(names, &sketch.below, &sketch.sums);
        assert_eq!(table.is_ok(), sketch.is_lawful(), "{sketch:?}");
        if let Ok(table) = table {
            lawful += 1;
            let algebra = Algebra::of(&format!("{sketch:?}"), Lane::Finite(table.into()));
            assert_lawful(&algebra, 60, &mut rng);
        }
    }
    assert!((TRIALS / 20..TRIALS / 2).contains(&lawful), "{lawful} were lawful");
}

/// What a `finite` declaration says, lawful or not.
#[derive(Debug)]
struct Sketch {
    size: usize,
    below: Vec<(usize, usize)>,
    sums: Vec<(usize, usize, usize)>,
}

impl Sketch {
    fn random(rng: &mut Rng) -> Sketch {
        let size = rng.usize(2..=4);
        let pairs = || (0..size).flat_map(|a| (a..size).map(move |b| (a, b)));
        let below = pairs().filter(|(a, b)| a != b && rng.bool()).collect();
        // A sum is usually no earlier than its terms, or hardly any table would be lawful.
        let sum = |(a, b)| (a, b, rng.usize(0..size).max(if rng.u32(0..8) > 0 { b } else { 0 }));
        let sums = pairs().filter(|&(a, _)| a > 0).map(sum).collect();
        Sketch { size, below, sums }
    }

    fn le(&self, a: usize, b: usize) -> bool {
        a == b || self.below.iter().any(|&(low, high)| low == a && self.le(high, b))
    }

    fn add(&self, a: usize, b: usize) -> usize {
        let given = self.sums.iter().find(|sum| (sum.0, sum.1) == (a.min(b), a.max(b)));
        given.map_or(a + b, |sum| sum.2)
    }

    /// The other laws hold of every sketch.
    fn is_lawful(&self) -> bool {
        let grades = || 0..self.size;
        let is_monoid = |a, b, c| {
            self.add(self.add(a, b), c) == self.add(a, self.add(b, c))
                && (!self.le(a, b) || self.le(self.add(a, c), self.add(b, c)))
        };
        let subtracts = |from, taken| {
            let fits = |rest| self.le(self.add(taken, rest), from);
            let is_difference = |top| grades().all(|rest| fits(rest) == self.le(rest, top));
            !grades().any(fits) || grades().any(is_difference)
        };
        grades().all(|a| grades().all(|b| subtracts(a, b) && grades().all(|c| is_monoid(a, b, c))))
    }
}

#[test]
fn the_model_agrees() {
    for model in rao_model::algebras() {
        let algebra = declared(&model);
        let translate = |grade| -> Grade {
            let text = model.show(grade);
            let names = text.trim_matches(['(', ')']).split(", ");
            let lanes = algebra.lanes.iter().zip(names);
            lanes.map(|(lane, name)| lane.parse(name).unwrap()).collect()
        };
        let grades = model.grades(3);
        for (&a, &b) in grades.iter().flat_map(|a| grades.iter().map(move |b| (a, b))) {
            let (x, y) = (translate(a), translate(b));
            let place = format!("{} and {} under {}", model.show(a), model.show(b), model.name);
            assert_eq!(algebra.show(&x), model.show(a));
            assert_eq!(algebra.le(&x, &y), model.at_most(a, b), "≤ of {place}");
            assert_eq!(sum(&algebra, &x, &y), translate(model.add(a, b)), "+ of {place}");
            assert_eq!(algebra.difference(&x, &y), model.subtract(a, b).map(translate), "- of {place}");
            assert_eq!(algebra.meet(&x, &y), model.meet(a, b).map(translate), "meet of {place}");
        }
    }
}

#[test]
fn the_runtime_agrees() {
    assert_eq!(runtime::INF, INF);
    let counts = [0, 1, 2, 3, INF / 2, INF / 2 + 1, INF - 2, INF - 1, INF];
    for model in rao_model::algebras() {
        let algebra = declared(&model);
        let mut tables = EmittedTables::default();
        tables.visit_file(&syn::parse2(crate::compile(&quote!(rao), workflow(&model))).unwrap());
        for lane in &algebra.lanes {
            let (at_run_time, grades) = match lane {
                Lane::Finite(table) => (runtime::Lane::Finite(tables.0.remove(0)), table.grades().collect()),
                _ => (runtime::Lane::Count, counts.to_vec()),
            };
            for (&a, &b) in grades.iter().flat_map(|a| grades.iter().map(move |b| (a, b))) {
                let place = format!("{} and {} under {}", lane.name(a), lane.name(b), algebra.name);
                assert_eq!(at_run_time.sum(a, b), lane.sum(a, b), "+ of {place}");
                assert_eq!(at_run_time.difference(a, b), lane.difference(a, b), "- of {place}");
            }
        }
    }
}

/// The tables in an expansion, as the runtime receives them.
#[derive(Default)]
struct EmittedTables(Vec<&'static runtime::Table>);

impl Visit<'_> for EmittedTables {
    fn visit_expr_struct(&mut self, literal: &syn::ExprStruct) {
        let bytes = |name: &str| -> Option<&'static [u8]> {
            let field = literal.fields.iter().find(|field| field.member.to_token_stream().to_string() == name)?;
            Some(syn::parse2::<syn::LitByteStr>(field.expr.to_token_stream()).ok()?.value().leak())
        };
        if let (Some(sums), Some(differences)) = (bytes("sums"), bytes("differences")) {
            let names = vec![""; sums.len().isqrt()].leak();
            self.0.push(Box::leak(Box::new(runtime::Table { names, sums, differences })));
        }
    }
}
