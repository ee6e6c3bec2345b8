//! Grade algebras: the paper's subtractive grade monoids (Definitions 1 to 3).
//!
//! An algebra is a product of lanes. Everything is pointwise, so the checks take a lane at a time.

mod table;

use std::rc::Rc;

pub use table::Table;

/// The count `inf`.
pub const INF: u64 = u64::MAX;

/// A number for each lane: a count, or an index into a table. Zero is all zeros.
pub type Grade = Vec<u64>;

#[derive(Clone)]
pub enum Lane {
    /// Counts, ordered by equality and with every count below `inf`.
    Exact,
    /// Counts in their usual order.
    Bounded,
    Finite(Rc<Table>),
}

impl Lane {
    pub fn is_count(&self) -> bool {
        !matches!(self, Self::Finite(_))
    }

    pub fn le(&self, a: u64, b: u64) -> bool {
        match self {
            Self::Exact => a == b || b == INF,
            Self::Bounded => a <= b,
            Self::Finite(table) => table.le(a, b),
        }
    }

    /// `None` if a count overflows.
    pub fn sum(&self, a: u64, b: u64) -> Option<u64> {
        match self {
            Self::Finite(table) => Some(table.sum(a, b)),
            _ if a == INF || b == INF => Some(INF),
            _ => a.checked_add(b).filter(|&sum| sum != INF),
        }
    }

    pub fn difference(&self, a: u64, b: u64) -> Option<u64> {
        match self {
            Self::Finite(table) => table.difference(a, b),
            _ if a == INF => Some(INF),
            _ => a.checked_sub(b),
        }
    }

    /// The greatest lower bound.
    pub fn meet(&self, a: u64, b: u64) -> Option<u64> {
        match self {
            Self::Finite(table) => table.meet(a, b),
            _ => [a, b].into_iter().find(|&low| self.le(low, a) && self.le(low, b)),
        }
    }

    pub fn name(&self, value: u64) -> String {
        match self {
            Self::Finite(table) => table.names[value as usize].clone(),
            _ if value == INF => "inf".to_owned(),
            _ => value.to_string(),
        }
    }

    pub fn parse(&self, name: &str) -> Option<u64> {
        match self {
            Self::Finite(table) => table.names.iter().position(|other| other == name).map(|index| index as u64),
            _ if name == "inf" => Some(INF),
            _ => name.parse().ok().filter(|&count| count != INF),
        }
    }
}

#[derive(Clone)]
pub struct Algebra {
    pub name: String,
    pub lanes: Vec<Lane>,
}

impl Algebra {
    pub const BUILT_IN: [&str; 4] = ["Exact", "Bounded", "Linear", "Affine"];

    pub fn built_in(name: &str) -> Option<Self> {
        let lane = match name {
            "Exact" => Lane::Exact,
            "Bounded" => Lane::Bounded,
            "Linear" => Lane::Finite(Rc::new(Table::linear(false))),
            "Affine" => Lane::Finite(Rc::new(Table::linear(true))),
            _ => return None,
        };
        Some(Self::of(name, lane))
    }

    pub fn of(name: &str, lane: Lane) -> Self {
        Self { name: name.to_owned(), lanes: vec![lane] }
    }

    /// The algebra that checks the variables of a `#[must_use]` resource, if there is one.
    pub fn without_dropping(&self) -> Option<Self> {
        let strict = |lane: &Lane| match lane {
            Lane::Exact | Lane::Bounded => Some(Lane::Exact),
            Lane::Finite(table) => table.is_built_in.then(|| Lane::Finite(Rc::new(Table::linear(false)))),
        };
        self.lanes.iter().find_map(strict)?;
        Some(Self {
            name: self.name.clone(),
            lanes: self.lanes.iter().map(|lane| strict(lane).unwrap_or_else(|| lane.clone())).collect(),
        })
    }

    /// Whether this is `Exact` or `Bounded`.
    pub fn is_count(&self) -> bool {
        matches!(&self.lanes[..], [lane] if lane.is_count())
    }

    pub fn zero(&self) -> Grade {
        vec![0; self.lanes.len()]
    }

    pub fn one(&self) -> Option<Grade> {
        self.lanes.iter().map(|lane| lane.parse("1")).collect()
    }

    fn pointwise<'a, T>(
        &'a self,
        a: &'a [u64],
        b: &'a [u64],
        operation: impl Fn(&Lane, u64, u64) -> T + 'a,
    ) -> impl Iterator<Item = T> + 'a {
        self.lanes.iter().zip(a).zip(b).map(move |((lane, &a), &b)| operation(lane, a, b))
    }

    pub fn le(&self, a: &[u64], b: &[u64]) -> bool {
        self.pointwise(a, b, Lane::le).all(|holds| holds)
    }

    pub fn difference(&self, a: &[u64], b: &[u64]) -> Option<Grade> {
        self.pointwise(a, b, Lane::difference).collect()
    }

    pub fn meet(&self, a: &[u64], b: &[u64]) -> Option<Grade> {
        self.pointwise(a, b, Lane::meet).collect()
    }

    pub fn is_discardable(&self, grade: &[u64]) -> bool {
        self.le(&self.zero(), grade)
    }

    pub fn show(&self, grade: &[u64]) -> String {
        let names: Vec<String> = self.lanes.iter().zip(grade).map(|(lane, &value)| lane.name(value)).collect();
        match &names[..] {
            [only] => only.clone(),
            _ => format!("({})", names.join(", ")),
        }
    }
}

pub fn is_zero(grade: &[u64]) -> bool {
    grade.iter().all(|&value| value == 0)
}
