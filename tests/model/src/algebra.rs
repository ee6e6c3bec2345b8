//! Subtractive grade monoids. Only the order and the sum are given; subtraction and meet are
//! found by search from their definitions.

const INF: u32 = u32::MAX;

/// One element for each factor of an algebra: a count, or a position in a [`Table`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Grade([u32; 2]);

impl Grade {
    pub const ZERO: Grade = Grade([0; 2]);
}

/// A finite ordered monoid. Element 0 is its zero.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub name: &'static str,
    /// What follows `grades Name =`, unless the algebra is built in.
    pub definition: Option<String>,
    pub elements: Vec<&'static str>,
    pub at_most: Vec<Vec<bool>>,
    pub sum: Vec<Vec<u32>>,
}

/// An algebra that is not a product.
#[derive(Clone, Debug)]
pub(crate) enum Factor {
    Exact,
    Bounded,
    Finite(Table),
}

impl Factor {
    pub fn name(&self) -> &'static str {
        match self {
            Factor::Exact => "Exact",
            Factor::Bounded => "Bounded",
            Factor::Finite(table) => table.name,
        }
    }

    fn at_most(&self, a: u32, b: u32) -> bool {
        match self {
            Factor::Exact => a == b || b == INF,
            Factor::Bounded => a <= b,
            Factor::Finite(table) => table.at_most[a as usize][b as usize],
        }
    }

    fn add(&self, a: u32, b: u32) -> u32 {
        match self {
            Factor::Finite(table) => table.sum[a as usize][b as usize],
            _ => a.saturating_add(b),
        }
    }

    /// Every element of a finite algebra; of an infinite one, only the given `counts`.
    fn elements(&self, counts: &[u32]) -> Vec<u32> {
        match self {
            Factor::Finite(table) => (0..table.elements.len() as u32).collect(),
            _ => counts.to_vec(),
        }
    }

    fn greatest(&self, counts: &[u32], wanted: impl Fn(u32) -> bool) -> Option<u32> {
        let mut found = self.elements(counts);
        found.retain(|&element| wanted(element));
        let tops = |top: &u32| found.iter().all(|&other| self.at_most(other, *top));
        found.iter().copied().find(tops)
    }

    fn subtract(&self, from: u32, taken: u32) -> Option<u32> {
        self.greatest(&[from.saturating_sub(taken), INF], |rest| self.at_most(self.add(taken, rest), from))
    }

    fn meet(&self, a: u32, b: u32) -> Option<u32> {
        self.greatest(&[a, b], |low| self.at_most(low, a) && self.at_most(low, b))
    }

    fn shortfall(&self, have: u32, want: u32) -> u32 {
        let difference = match want {
            INF => INF,
            _ => want.saturating_sub(have),
        };
        self.elements(&[0, difference])
            .into_iter()
            .find(|&extra| self.subtract(self.add(have, extra), want).is_some())
            .unwrap_or(want)
    }

    fn show(&self, element: u32) -> String {
        match self {
            Factor::Finite(table) => table.elements[element as usize].to_owned(),
            _ if element == INF => "inf".to_owned(),
            _ => element.to_string(),
        }
    }

    fn random(&self, rng: &mut fastrand::Rng) -> u32 {
        match self {
            // The lesser of two draws, since sums of large elements soon stick at the top.
            Factor::Finite(table) => {
                let size = table.elements.len() as u32;
                rng.u32(1..size).min(rng.u32(1..size))
            }
            _ if rng.u32(0..40) == 0 => INF,
            _ => [1, 1, 1, 2, 2, 3][rng.usize(0..6)],
        }
    }
}

/// A grade algebra: one factor, or the product of two.
#[derive(Clone, Debug)]
pub struct Algebra {
    pub name: &'static str,
    pub(crate) factors: Vec<Factor>,
}

impl Algebra {
    fn pointwise(&self, a: Grade, b: Grade, operation: impl Fn(&Factor, u32, u32) -> Option<u32>) -> Option<Grade> {
        let mut result = Grade::ZERO;
        for (index, factor) in self.factors.iter().enumerate() {
            result.0[index] = operation(factor, a.0[index], b.0[index])?;
        }
        Some(result)
    }

    pub fn at_most(&self, a: Grade, b: Grade) -> bool {
        self.pointwise(a, b, |factor, a, b| factor.at_most(a, b).then_some(0)).is_some()
    }

    pub fn add(&self, a: Grade, b: Grade) -> Grade {
        self.pointwise(a, b, |factor, a, b| Some(factor.add(a, b))).expect("addition is total")
    }

    /// The greatest `rest` with `taken + rest ≤ from`.
    pub fn subtract(&self, from: Grade, taken: Grade) -> Option<Grade> {
        self.pointwise(from, taken, Factor::subtract)
    }

    /// The greatest grade that is at most both.
    pub fn meet(&self, a: Grade, b: Grade) -> Option<Grade> {
        self.pointwise(a, b, Factor::meet)
    }

    /// A small grade that, added to `have`, lets `want` be taken.
    pub(crate) fn shortfall(&self, have: Grade, want: Grade) -> Grade {
        self.pointwise(have, want, |factor, have, want| Some(factor.shortfall(have, want)))
            .expect("`want` itself always serves")
    }

    /// A small grade other than zero. In a product, one side is now and then zero.
    pub(crate) fn random(&self, rng: &mut fastrand::Rng) -> Grade {
        let mut grade = Grade::ZERO;
        for (element, factor) in grade.0.iter_mut().zip(&self.factors) {
            *element = factor.random(rng);
        }
        if self.factors.len() == 2 && rng.u32(0..6) == 0 {
            grade.0[rng.usize(0..2)] = 0;
        }
        grade
    }

    /// Every grade whose counts are `inf` or at most `largest`.
    pub fn grades(&self, largest: u32) -> Vec<Grade> {
        let counts: Vec<u32> = (0..=largest).chain([INF]).collect();
        let side = |index: usize| match self.factors.get(index) {
            Some(factor) => factor.elements(&counts),
            None => vec![0],
        };
        let pairs_with = |first| side(1).into_iter().map(move |second| [first, second]);
        side(0).into_iter().flat_map(pairs_with).map(Grade).collect()
    }

    /// The grade as rao writes it.
    pub fn show(&self, grade: Grade) -> String {
        match &self.factors[..] {
            [first, second] => {
                format!("({}, {})", first.show(grade.0[0]), second.show(grade.0[1]))
            }
            factors => factors[0].show(grade.0[0]),
        }
    }

    /// The `grades` items that a workflow needs in order to name this algebra.
    pub fn declarations(&self) -> Vec<String> {
        let mut items = Vec::new();
        for factor in &self.factors {
            if let Factor::Finite(table) = factor
                && let Some(definition) = &table.definition
            {
                items.push(format!("grades {} = {definition};", table.name));
            }
        }
        if let [first, second] = &self.factors[..] {
            let (name, first, second) = (self.name, first.name(), second.name());
            items.push(format!("grades {name} = ({first}, {second});"));
        }
        items
    }
}

impl From<Factor> for Algebra {
    fn from(factor: Factor) -> Algebra {
        Algebra { name: factor.name(), factors: vec![factor] }
    }
}
