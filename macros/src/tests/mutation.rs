//! Whatever is done to a workflow's tokens, the macro answers with faults or with Rust.

use std::mem::discriminant;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use rao_model::{Dialect, algebras, generate};

use super::{embedded_rust, verdict};
use crate::fault::Faults;

/// Tokens that no valid workflow here has, but that a parser may trip over.
const STRANGERS: &str = r#"
    0 18446744073709551614 18446744073709551615 99999999999999999999999 1.5 1u8 0x10 "text" b'x'
    _ self Self super crate r#fn r#hold é await async move unsafe const static dyn impl as ref
    Stock Shutdown cfg Unit $ ~ @ % * () [] {}
"#;

const DELIMITERS: [Delimiter; 4] = [Delimiter::Parenthesis, Delimiter::Brace, Delimiter::Bracket, Delimiter::None];

/// Each test takes half, so that they can run side by side.
const MUTANTS: u64 = 10_000;

#[test]
fn the_workflows_to_mutate_are_valid() {
    for workflow in workflows() {
        assert_eq!(verdict(workflow).faults, [""; 0], "{workflow}");
    }
}

#[test]
fn the_first_half_of_the_mutants_expand() {
    expand_mutants(0..MUTANTS / 2);
}

#[test]
fn the_second_half_of_the_mutants_expand() {
    expand_mutants(MUTANTS / 2..MUTANTS);
}

fn expand_mutants(seeds: Range<u64>) {
    let written = Vec::from_iter(workflows().map(tokens).map(Original::new));
    let generated = Vec::from_iter(generated_workflows().into_iter().map(Original::new));
    let spares = written.iter().flat_map(|original| original.trees.clone());
    let spares = Vec::from_iter(spares.chain(tokens(&STRANGERS.repeat(4))));
    let mut faultless = 0;
    for seed in seeds {
        let mut rng = Rng::with_seed(seed);
        let originals = if seed % 32 == 0 { &generated } else { &written };
        let original = &originals[rng.usize(..originals.len())];
        let mut mutant = original.workflow.clone();
        for _ in 0..[1, 1, 2, 4][rng.usize(..4)] {
            // A change is as likely at any token as at any other.
            let mut countdown = Some(rng.usize(..original.trees.len()));
            let pool = if rng.bool() { &original.trees } else { &spares };
            mutant = edit_at(mutant, &mut countdown, &mut |trees, index| change(trees, index, pool, &mut rng));
        }
        let expand = AssertUnwindSafe(|| crate::compile(&quote!(rao), mutant.clone()));
        let output = catch_unwind(expand).unwrap_or_else(|_| panic!("seed {seed}: {mutant}"));
        if !starts_with_error(&output) {
            faultless += 1;
            if let Err(why) = syn::parse2::<syn::File>(output) {
                let (program, _) = crate::analyse(mutant.clone(), &Faults::default()).unwrap();
                assert!(embedded_rust::is_malformed(&program), "seed {seed}: the output is not Rust ({why}): {mutant}");
            }
        }
    }
    assert!(faultless > MUTANTS / 100, "only {faultless} reach the end");
}

/// Between them, these use every form of the language. Each is small, to keep the test quick.
fn workflows() -> impl Iterator<Item = &'static str> {
    include_str!("workflows.rao").split_inclusive("\n}\n")
}

struct Original {
    workflow: TokenStream,
    /// Its tokens and groups, at every depth.
    trees: Vec<TokenTree>,
}

impl Original {
    fn new(workflow: TokenStream) -> Self {
        let mut trees = Vec::new();
        collect_trees(&workflow, &mut trees);
        Self { workflow, trees }
    }
}

fn tokens(source: &str) -> TokenStream {
    source.parse().unwrap()
}

fn generated_workflows() -> Vec<TokenStream> {
    let valid = |algebra, dialect| {
        let mut sources = (0..100).map(|seed| generate(seed, algebra, dialect).to_string());
        tokens(&sources.find(|source| verdict(source).faults.is_empty()).unwrap())
    };
    let algebras = algebras();
    let both = |algebra| [Dialect::Calculus, Dialect::Data].map(|dialect| valid(algebra, dialect));
    algebras.iter().flat_map(both).collect()
}

fn starts_with_error(output: &TokenStream) -> bool {
    let is_error = |tree| matches!(tree, TokenTree::Ident(name) if name == "compile_error");
    output.clone().into_iter().take(6).any(is_error)
}

fn collect_trees(stream: &TokenStream, trees: &mut Vec<TokenTree>) {
    for tree in stream.clone() {
        if let TokenTree::Group(group) = &tree {
            collect_trees(&group.stream(), trees);
        }
        trees.push(tree);
    }
}

type Edit<'a> = dyn FnMut(&mut Vec<TokenTree>, usize) + 'a;

fn edit_at(stream: TokenStream, countdown: &mut Option<usize>, edit: &mut Edit<'_>) -> TokenStream {
    let mut trees = Vec::from_iter(stream);
    for index in 0..trees.len() {
        let Some(left) = *countdown else { break };
        *countdown = left.checked_sub(1);
        if left == 0 {
            edit(&mut trees, index);
        } else if let TokenTree::Group(group) = &trees[index] {
            let inside = edit_at(group.stream(), countdown, edit);
            trees[index] = Group::new(group.delimiter(), inside).into();
        }
    }
    trees.into_iter().collect()
}

fn change(trees: &mut Vec<TokenTree>, index: usize, pool: &[TokenTree], rng: &mut Rng) {
    // Whole statements and tokens of the same kind often still parse, and so get to the checks.
    let statement = statement_around(trees, index);
    let run = index..trees.len().min(index + rng.usize(1..=3));
    let range = if rng.bool() { statement } else { run };
    let delimiter = DELIMITERS[rng.usize(..DELIMITERS.len())];
    let any = |rng: &mut Rng| pool[rng.usize(..pool.len())].clone();
    match (rng.u32(0..9), trees[index].clone()) {
        (0, _) => drop(trees.drain(range)),
        (1, _) => {
            let copy = trees[range.clone()].to_vec();
            trees.splice(range.start..range.start, copy);
        }
        (2, _) => {
            let other = rng.usize(..trees.len());
            trees.swap(index, other);
        }
        (3, _) => {
            let moved: Vec<_> = trees.drain(range).collect();
            let place = rng.usize(..=trees.len());
            let place = statement_around(trees, place).start;
            trees.splice(place..place, moved);
        }
        (4, TokenTree::Group(group)) => drop(trees.splice(index..=index, group.stream())),
        (5, TokenTree::Group(group)) => trees[index] = Group::new(delimiter, group.stream()).into(),
        (4, _) => {
            let inside = trees.drain(range.clone()).collect();
            trees.insert(range.start, Group::new(delimiter, inside).into());
        }
        (5, _) => trees[index] = any(rng),
        (6, _) => trees.insert(index, any(rng)),
        (_, old) => {
            let is_alike = |new: &TokenTree| discriminant(new) == discriminant(&old);
            let alike = (0..50).map(|_| any(rng)).find(is_alike);
            trees[index] = alike.unwrap_or(old);
        }
    }
}

fn statement_around(trees: &[TokenTree], index: usize) -> Range<usize> {
    let ends = |tree: &TokenTree| match tree {
        TokenTree::Punct(punct) => punct.as_char() == ';',
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        _ => false,
    };
    let start = trees[..index].iter().rposition(ends).map_or(0, |end| end + 1);
    let length = trees[index..].iter().position(ends);
    start..length.map_or(trees.len(), |length| index + length + 1)
}
