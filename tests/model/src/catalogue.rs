//! The algebras under which programs are tested.

use crate::algebra::{Algebra, Factor, Table};

/// The built-in algebras, then declared levels, declared finite algebras and products.
pub fn algebras() -> Vec<Algebra> {
    let secrecy = levels("Secrecy", &["private < team < public"]);
    let access = levels("Access", &["guest < reader < admin", "guest < writer < admin"]);
    // With no common lower level, `left` and `right` meet only at zero.
    let sides = levels("Sides", &["left < both", "right < both"]);
    let fill = finite("Fill", &["half", "full"], &["0 < half < full"], |a, b| (a + b).min(2));
    // Exact up to two, so nothing but `many` may be dropped.
    let tally =
        finite("Tally", &["one", "two", "many"], &["0 < many", "one < many", "two < many"], |a, b| (a + b).min(3));
    // `odd` and `even` can each be taken from the other, so neither is the lesser requirement.
    let parity = finite("Parity", &["odd", "even", "any"], &["0 < even < any", "odd < any"], |a, b| match (a, b) {
        (3, _) | (_, 3) => 3,
        _ if a == b => 2,
        _ => 1,
    });
    let linear = zero_one_many("Linear", &["0 < inf", "1 < inf"]);
    let affine = zero_one_many("Affine", &["0 < 1 < inf"]);
    let product =
        |name, first: &Factor, second: &Factor| Algebra { name, factors: vec![first.clone(), second.clone()] };
    let products = [
        product("Quota", &Factor::Bounded, &secrecy),
        product("Ledger", &Factor::Exact, &Factor::Bounded),
        product("Dose", &linear, &fill),
    ];
    let built_in = [Factor::Exact, Factor::Bounded, linear, affine];
    let declared = [secrecy, access, sides, fill, tally, parity];
    let simple = built_in.into_iter().chain(declared).map(Algebra::from);
    simple.chain(products).collect()
}

fn zero_one_many(name: &'static str, chains: &[&'static str]) -> Factor {
    let elements = vec!["0", "1", "inf"];
    Factor::Finite(Table {
        name,
        definition: None,
        at_most: order(&elements, chains),
        sum: square(3, |a, b| (a + b).min(2) as u32),
        elements,
    })
}

fn levels(name: &'static str, chains: &[&'static str]) -> Factor {
    let mut elements = vec!["0"];
    for level in chains.iter().flat_map(|chain| chain.split(" < ")) {
        if !elements.contains(&level) {
            elements.push(level);
        }
    }
    let size = elements.len();
    let mut at_most = order(&elements, chains);
    at_most[0].fill(true);
    let join = |a: usize, b: usize| {
        let bounds = || (0..size).filter(|&bound| at_most[a][bound] && at_most[b][bound]);
        let least = bounds().find(|&bound| bounds().all(|other| at_most[bound][other]));
        least.expect("every two levels have a join") as u32
    };
    Factor::Finite(Table {
        name,
        definition: Some(format!("levels {{ {} }}", chains.join(", "))),
        sum: square(size, join),
        at_most,
        elements,
    })
}

/// `add` takes and gives positions, counting `names` from 1.
fn finite(
    name: &'static str,
    names: &[&'static str],
    chains: &[&'static str],
    add: fn(usize, usize) -> usize,
) -> Factor {
    let elements = [&["0"], names].concat();
    let size = elements.len();
    let mut sums = Vec::new();
    for a in 1..size {
        for b in a..size {
            let [a, b, sum] = [a, b, add(a, b)].map(|position| elements[position]);
            sums.push(format!("{a} + {b} = {sum}"));
        }
    }
    let (order_text, sums) = (chains.join(", "), sums.join(", "));
    Factor::Finite(Table {
        name,
        definition: Some(format!("finite {{ order {{ {order_text} }} sum {{ {sums} }} }}")),
        at_most: order(&elements, chains),
        sum: square(size, |a, b| if a * b == 0 { a + b } else { add(a, b) } as u32),
        elements,
    })
}

/// The least preorder that contains every chain `a < b < …`.
fn order(elements: &[&str], chains: &[&str]) -> Vec<Vec<bool>> {
    let size = elements.len();
    let mut at_most = square(size, |a, b| {
        let link = [elements[a], elements[b]];
        let has_link = |chain: &&str| {
            let chain: Vec<_> = chain.split(" < ").collect();
            chain.windows(2).any(|pair| pair == link)
        };
        a == b || chains.iter().any(has_link)
    });
    for via in 0..size {
        at_most = square(size, |a, b| at_most[a][b] || (at_most[a][via] && at_most[via][b]));
    }
    at_most
}

fn square<T>(size: usize, cell: impl Fn(usize, usize) -> T) -> Vec<Vec<T>> {
    let row = |a| (0..size).map(|b| cell(a, b)).collect();
    (0..size).map(row).collect()
}
