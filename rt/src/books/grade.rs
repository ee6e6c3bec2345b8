//! Grades at run time. A grade is one number for each lane; a product algebra has several lanes.

use std::fmt;

/// The count `inf`.
pub const INF: u64 = u64::MAX;

/// One factor of a grade algebra.
#[derive(Clone, Copy)]
pub enum Lane {
    /// `Exact` and `Bounded`, which differ only in what the checker accepts.
    Count,
    /// A finite algebra. A grade is an index into the table, and 0 is the zero.
    Finite(&'static Table),
}

/// The operations of a finite algebra, row by row.
pub struct Table {
    /// The name of each grade.
    pub names: &'static [&'static str],
    /// `a + b`.
    pub sums: &'static [u8],
    /// `a - b`, or `u8::MAX` where that is undefined.
    pub differences: &'static [u8],
}

impl Table {
    fn cell(&self, cells: &[u8], a: u64, b: u64) -> Option<u64> {
        let cell = cells[a as usize * self.names.len() + b as usize];
        (cell != u8::MAX).then_some(cell.into())
    }
}

impl Lane {
    /// `a + b`, or `None` if a count overflows.
    #[inline]
    pub fn sum(self, a: u64, b: u64) -> Option<u64> {
        match self {
            Self::Count if a == INF || b == INF => Some(INF),
            Self::Count => a.checked_add(b).filter(|&sum| sum != INF),
            Self::Finite(table) => table.cell(table.sums, a, b),
        }
    }

    /// `a - b`, or `None` if `a` does not cover `b`.
    #[inline]
    pub fn difference(self, a: u64, b: u64) -> Option<u64> {
        match self {
            Self::Count if a == INF => Some(INF),
            Self::Count => a.checked_sub(b),
            Self::Finite(table) => table.cell(table.differences, a, b),
        }
    }

    /// `a` added to itself `times` times, saturating.
    pub(crate) fn multiple(self, a: u64, times: u64) -> u64 {
        let add = |a: u64, b: u64| self.sum(a, b).unwrap_or(INF);
        match times {
            0 => 0,
            _ => {
                let half = self.multiple(a, times / 2);
                add(add(half, half), if times % 2 == 1 { a } else { 0 })
            }
        }
    }
}

/// How many units a grade stands for in a report: its count, or 1 where there is none.
pub(crate) fn units(lanes: &[Lane], grade: &[u64]) -> u64 {
    match (lanes, grade) {
        ([Lane::Count], &[count]) if count != INF => count,
        _ => u64::from(!is_zero(grade)),
    }
}

#[inline]
pub(crate) fn is_zero(grade: &[u64]) -> bool {
    grade.iter().all(|&lane| lane == 0)
}

/// An amount of a resource. It displays as it is written in a workflow: `3`, `inf`, `(2, public)`.
#[derive(Clone)]
pub struct Grade {
    lanes: &'static [Lane],
    values: Vec<u64>,
}

impl Grade {
    pub(crate) fn new(lanes: &'static [Lane], values: &[u64]) -> Self {
        let values = values.to_vec();
        Self { lanes, values }
    }

    /// The amount as a number, if it is a finite count under `Exact` or `Bounded`.
    pub fn count(&self) -> Option<u64> {
        match (self.lanes, &self.values[..]) {
            ([Lane::Count], &[count]) if count != INF => Some(count),
            _ => None,
        }
    }

    /// Whether this is none of the resource.
    pub fn is_zero(&self) -> bool {
        is_zero(&self.values)
    }
}

impl fmt::Display for Grade {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |(lane, &value): (&Lane, &u64)| match lane {
            Lane::Count if value == INF => "inf".to_owned(),
            Lane::Count => value.to_string(),
            Lane::Finite(table) => table.names[value as usize].to_owned(),
        };
        let names: Vec<String> = self.lanes.iter().zip(&self.values).map(name).collect();
        match &names[..] {
            [only] => f.pad(only),
            _ => f.pad(&format!("({})", names.join(", "))),
        }
    }
}

impl fmt::Debug for Grade {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
