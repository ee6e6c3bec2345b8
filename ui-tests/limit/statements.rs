macro_rules! times_ten {
    ([] $($statements:tt)*) => {
        rao::rao! { pub workflow Example { actor Db { pub fn long() { $($statements)* } } } }
    };
    ([$_:tt $($more:tt)*] $($s:tt)*) => {
        times_ten! { [$($more)*] $($s)* $($s)* $($s)* $($s)* $($s)* $($s)* $($s)* $($s)* $($s)* $($s)* }
    };
}

times_ten! { [x x x x] 1; 2; 3; }

fn main() {}
