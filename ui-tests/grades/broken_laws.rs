rao::rao! {
    pub workflow Example {
        grades Circle = levels { a < b < a };
        grades NoJoin = levels { a, b };
        grades BelowZero = finite { order { a < 0 } sum { a + a = a } };
        grades Missing = finite { order { 0 < a < b } sum { a + a = b, b + b = b } };
        grades Twice = finite { order { 0 < a < b } sum { a + b = b, b + a = a } };
        grades NotMonotone = finite { order { 0 < a < b } sum { a + a = b, a + b = a, b + b = b } };
        grades NotAssociative = finite { sum { a + a = b, a + b = a, b + b = a } };
        grades NoSubtraction = finite { sum { a + a = a } };
        grades Stray = finite { order { 0 < full } sum { full + full = ful } };
    }
}

fn main() {}
