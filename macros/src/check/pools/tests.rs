//! What blocks wait for, in programs small enough to work out by hand; and what it costs to find out.

use super::Analysis;
use crate::check::Checker;
use crate::fault::Faults;

/// `take` holds the pool, and comes last.
fn workflow(methods: &str) -> String {
    format!(
        "workflow W {{ pool P; actor A {{ owns P^1000000; {methods} #[uncut] fn take() {{ with p = hold P {{ }} }} }} }}"
    )
}

/// Of the first hold.
fn headroom(methods: &str) -> u64 {
    let faults = Faults::default();
    let (_, findings) = crate::analyse(workflow(methods).parse().unwrap(), &faults).unwrap();
    assert_eq!(faults.messages(), [""; 0], "{methods}");
    findings.pools.holds[0].headroom.values().sum()
}

#[test]
fn a_block_waits_for_the_futures_that_it_awaits_wherever_they_were_made() {
    for methods in [
        "pub fn m() { let f = A!take(); with p = hold P { f?; } }",
        "fn m(f: Fut<()>) { with p = hold P { f?; } } pub fn n() { A!m(A!take())?; }",
        "pub fn m() { let f = A!n()?; with p = hold P { f?; } } fn n() -> Fut<()> { A!take() }",
        "pub fn m() { let f = A!n(A!take()); with p = hold P { f?; } } fn n(f: Fut<()>) { f?; }",
        "pub fn m() { let f = A!n(A!take())?; with p = hold P { f?; } } fn n(f: Fut<()>) -> Fut<()> { f }",
        "pub fn m() { let f: Option<Fut<()>> = Some(A!take()); with p = hold P { if let Some(f) = f { f?; } } }",
        "pub fn m() { with p = hold P { parallel 100 for _ in 0..100 { A!take() }; } }",
        "pub fn m() { with p = hold P { race { A!take() } or { A!take() }; } }",
    ] {
        assert_eq!(headroom(methods), 1, "{methods}");
    }
}

#[test]
fn a_block_does_not_wait_for_what_it_only_starts() {
    for methods in [
        "pub fn m() { with p = hold P { detach A!take(); } }",
        "pub fn m() { let f = with p = hold P { A!take() }; f?; }",
        "pub fn m() { within d { let f = with p = hold P { A!take() }; f?; }; }",
        "pub fn m() { with p = hold P { A!n(A!take())?; } } fn n(f: Fut<()>) { detach f; }",
    ] {
        assert_eq!(headroom(methods), 0, "{methods}");
    }
}

#[test]
fn a_form_waits_for_calls_that_are_never_awaited() {
    let endless = "let f = A!take(); loop { sleep for d; }";
    for methods in [
        format!("pub fn m() {{ with p = hold P {{ within d {{ {endless} }}; }} }}"),
        format!("pub fn m() {{ with p = hold P {{ until drained {{ A!n()?; }}; }} }} fn n() {{ {endless} }}"),
        format!("pub fn m() {{ with p = hold P {{ A!n()?; }} }} fn n() {{ within d {{ {endless} }}; }}"),
    ] {
        assert_eq!(headroom(&methods), 1, "{methods}");
    }
}

#[test]
fn a_block_of_nothing_has_no_headroom_but_hides_no_need() {
    assert_eq!(headroom("pub fn m() { with none = hold 0 P { A!take()?; } }"), 0);
    assert_eq!(headroom("pub fn m() { with p = hold P, none = hold 0 P { A!take()?; } }"), 1);
}

/// The nodes of the graph, its edges, and the amounts that are carried along those.
fn cost(methods: &str) -> usize {
    let faults = Faults::default();
    let program =
        crate::resolve::resolve(crate::syntax::parse(workflow(methods).parse().unwrap(), &faults).unwrap(), &faults);
    assert_eq!(faults.messages(), [""; 0]);
    let checker = Checker {
        program: &program,
        calculus: &crate::lower::lower(&program),
        faults: &faults,
        is_obligation: Vec::new(),
    };
    let (analysis, _) = Analysis::new(&checker, &Vec::from_iter(program.owned_stores()));
    let carried = analysis.waits.edges.iter().flatten().map(|&next| 1 + analysis.needs[next].len());
    analysis.waits.nodes.len() + carried.sum::<usize>()
}

/// In each shape, every block may wait for most of the program. `@` is a part's number, and `+` the next one.
#[test]
fn the_cost_grows_no_faster_than_the_program() {
    let shapes = [
        ("", "fn m@() { with p = hold P { A!m+()?; A!m+()?; } }", "fn m@() { }"),
        ("", "fn m@(f: Fut<()>) { with p = hold P { A!m+(f)?; } }", "fn m@(f: Fut<()>) { f?; }"),
        ("", "fn m@() -> Fut<()> { with p = hold P { A!m+()??; } A!m+()? }", "fn m@() -> Fut<()> { A!take() }"),
        ("", "fn m@() { with p = hold P { within d { A!m+()?; race { A!m+() } or { A!take() }; }; } }", "fn m@() { }"),
        ("", "fn m@() { with p = hold P { A!take()?; } choose { } or { A!m+()?; } or { A!m0()?; } }", "fn m@() { }"),
        ("fn n(f: Fut<()>) { with p = hold P { f?; } }", "fn m@() { with p = hold P { A!n(A!take())?; } }", ""),
        (
            "fn n(f: Fut<()>) { f?; } fn m() { let f0 = A!take();",
            "let f+: Fut<()> = with p = hold P { A!n(f@) };",
            "with p = hold P { f@?; } }",
        ),
    ];
    for (first, part, last) in shapes {
        let numbered = |text: &str, n: usize| text.replace('@', &n.to_string()).replace('+', &(n + 1).to_string());
        let [small, middle, large] = [20, 40, 80].map(|parts| {
            let between = String::from_iter((0..parts).map(|n| numbered(part, n)));
            cost(&format!("{first} {between} {}", numbered(last, parts)))
        });
        assert!(middle > small && large - middle <= 2 * (middle - small), "{part}: {small}, {middle}, {large}");
    }
}
