//! Finite algebras: from a declared order and sum, the laws are checked and subtraction is derived.

/// A finite algebra that obeys Definitions 1 to 3. Grade 0 is the zero.
pub struct Table {
    pub names: Vec<String>,
    /// Whether this is `Linear` or `Affine`.
    pub is_built_in: bool,
    order: Order,
    sums: Vec<Vec<usize>>,
    differences: Vec<Vec<Option<usize>>>,
    meets: Vec<Vec<Option<usize>>>,
}

/// `order[a][b]` says that a ≤ b.
struct Order(Vec<Vec<bool>>);

impl Order {
    /// The least partial order in which each pair is in order.
    fn generated_by(names: &[String], pairs: &[(usize, usize)]) -> Result<Self, String> {
        let size = names.len();
        let mut le = square(size, |a, b| a == b || pairs.contains(&(a, b)));
        for middle in 0..size {
            le = square(size, |a, b| le[a][b] || (le[a][middle] && le[middle][b]));
        }
        if let Some(&(a, b)) = pairs.iter().find(|&&(a, b)| le[b][a]) {
            return Err(match (a, b) {
                (_, 0) => format!("`{}` is below `0`, and nothing may be", names[a]),
                _ if a == b => format!("`{}` is below itself", names[a]),
                _ => format!("`{}` and `{}` are each below the other", names[a], names[b]),
            });
        }
        match (1..size).find(|&grade| le[grade][0]) {
            Some(grade) => Err(format!("`{}` is below `0`, and nothing may be", names[grade])),
            None => Ok(Self(le)),
        }
    }

    /// The member that all the others are `below`.
    fn extreme(&self, is_member: impl Fn(usize) -> bool, below: impl Fn(usize, usize) -> bool) -> Option<usize> {
        let members: Vec<usize> = (0..self.0.len()).filter(|&grade| is_member(grade)).collect();
        let best = members.iter().copied().reduce(|best, grade| if below(best, grade) { grade } else { best })?;
        members.iter().all(|&grade| below(grade, best)).then_some(best)
    }

    fn greatest(&self, is_member: impl Fn(usize) -> bool) -> Option<usize> {
        self.extreme(is_member, |a, b| self.0[a][b])
    }

    fn least(&self, is_member: impl Fn(usize) -> bool) -> Option<usize> {
        self.extreme(is_member, |a, b| self.0[b][a])
    }
}

fn square<T>(size: usize, cell: impl Fn(usize, usize) -> T) -> Vec<Vec<T>> {
    (0..size).map(|a| (0..size).map(|b| cell(a, b)).collect()).collect()
}

fn try_square<T>(size: usize, cell: impl Fn(usize, usize) -> Result<T, String>) -> Result<Vec<Vec<T>>, String> {
    (0..size).map(|a| (0..size).map(|b| cell(a, b)).collect()).collect()
}

impl Table {
    /// The paper's Lin, or with 0 ≤ 1 the affine algebra.
    pub fn linear(is_affine: bool) -> Self {
        let names = ["0", "1", "inf"].map(String::from).to_vec();
        let below = [(0, 2), (1, 2), (0, 1)];
        let sums = [(1, 1, 2), (1, 2, 2), (2, 2, 2)];
        let table = Self::finite(names, &below[..2 + usize::from(is_affine)], &sums);
        Self { is_built_in: true, ..table.expect("the built-in algebras are lawful") }
    }

    /// The paper's Lev: `below` above a bottom 0, with join as the sum.
    pub fn levels(names: Vec<String>, below: &[(usize, usize)]) -> Result<Self, String> {
        let bottom = (1..names.len()).map(|level| (0, level));
        let order = Order::generated_by(&names, &below.iter().copied().chain(bottom).collect::<Vec<_>>())?;
        let sums = try_square(names.len(), |a, b| {
            let join = order.least(|above| order.0[a][above] && order.0[b][above]);
            join.ok_or_else(|| format!("`{}` and `{}` have no least level above both; add one", names[a], names[b]))
        })?;
        Self::new(names, order, sums)
    }

    /// Any finite algebra. A sum with 0, or the mirror of one that is given, goes without saying.
    pub fn finite(
        names: Vec<String>,
        below: &[(usize, usize)],
        given: &[(usize, usize, usize)],
    ) -> Result<Self, String> {
        let order = Order::generated_by(&names, below)?;
        let mut sums = square(names.len(), |a, b| (a == 0 || b == 0).then_some(a + b));
        for &(a, b, sum) in given {
            if let Some(other) = sums[a][b].filter(|&other| other != sum) {
                let [a, b, sum, other] = [a, b, sum, other].map(|grade| &names[grade]);
                return Err(format!(
                    "`{a} + {b}` cannot be `{sum}`: + is commutative and 0 is neutral, so it is `{other}`"
                ));
            }
            (sums[a][b], sums[b][a]) = (Some(sum), Some(sum));
        }
        let sums = try_square(names.len(), |a, b| {
            sums[a][b].ok_or_else(|| format!("`{} + {}` is missing from its `sum`", names[a], names[b]))
        })?;
        Self::new(names, order, sums)
    }

    fn new(names: Vec<String>, order: Order, sums: Vec<Vec<usize>>) -> Result<Self, String> {
        let (size, le) = (names.len(), &order.0);
        // Definition 1.
        try_square(size, |a, b| {
            for c in 0..size {
                let (left, right) = (sums[sums[a][b]][c], sums[a][sums[b][c]]);
                let (low, high) = (sums[a][c], sums[b][c]);
                let is_monotone = !le[a][b] || le[low][high];
                if left == right && is_monotone {
                    continue;
                }
                let [a, b, c, left, right, low, high] = [a, b, c, left, right, low, high].map(|grade| &names[grade]);
                return Err(match is_monotone {
                    true => format!(
                        "+ is not associative: `({a} + {b}) + {c}` is `{left}`, but `{a} + ({b} + {c})` is `{right}`"
                    ),
                    false => format!(
                        "+ is not monotone: `{a} < {b}`, but `{a} + {c}` is `{low}`, which is not below `{b} + {c}`, `{high}`"
                    ),
                });
            }
            Ok(())
        })?;
        // Definition 3 makes a - b the greatest rest with b + rest ≤ a, and Definition 2 follows.
        let differences = try_square(size, |a, b| {
            let fits = |rest: usize| le[sums[b][rest]][a];
            let greatest = order.greatest(fits);
            if greatest.is_some() || !(0..size).any(fits) {
                return Ok(greatest);
            }
            let is_maximal =
                |rest: usize| fits(rest) && (0..size).all(|other| other == rest || !fits(other) || !le[rest][other]);
            let rivals: Vec<String> =
                (0..size).filter(|&rest| is_maximal(rest)).map(|rest| format!("`{}`", names[rest])).collect();
            Err(format!(
                "`{} - {}` has no greatest answer: it could be {}; order those",
                names[a],
                names[b],
                rivals.join(" or ")
            ))
        })?;
        let meets = square(size, |a, b| order.greatest(|low| le[low][a] && le[low][b]));
        Ok(Self { names, is_built_in: false, order, sums, differences, meets })
    }

    pub fn grades(&self) -> std::ops::Range<u64> {
        0..self.names.len() as u64
    }

    pub fn le(&self, a: u64, b: u64) -> bool {
        self.order.0[a as usize][b as usize]
    }

    pub fn sum(&self, a: u64, b: u64) -> u64 {
        self.sums[a as usize][b as usize] as u64
    }

    pub fn difference(&self, a: u64, b: u64) -> Option<u64> {
        self.differences[a as usize][b as usize].map(|grade| grade as u64)
    }

    pub fn meet(&self, a: u64, b: u64) -> Option<u64> {
        self.meets[a as usize][b as usize].map(|grade| grade as u64)
    }
}
