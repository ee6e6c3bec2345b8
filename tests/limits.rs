//! The documented limits, with the real compiler: input within them builds and runs.

use std::path::PathBuf;

/// A program whose one method has `body` and gives 7.
fn write(name: &str, body: &str) -> PathBuf {
    let program = format!(
        "#![allow(warnings)]
        rao::rao! {{ workflow Deep {{
            resource Key;
            actor Door {{ fn knock() {{}} }}
            actor Porter {{ owns Key^200; pub fn go(yes: bool) -> u32 {{ {body} }} }}
        }} }}
        fn main() {{ assert_eq!(Deep::builder().start().unwrap().porter().go(true).wait().unwrap(), 7); }}"
    );
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("limit_{name}.rs"));
    std::fs::write(&path, program).unwrap();
    path
}

fn nest(open: &str, close: &str, depth: usize) -> String {
    format!("{}7{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn large_programs_build_and_run() {
    let cases = trybuild::TestCases::new();
    cases.pass(write("blocks", &nest("{", "}", 256)));
    cases.pass(write("choices", &nest("choose {", "} or { 7 }", 128)));
    cases.pass(write("conditions", &nest("let n = if yes {", "} else { 0 }; n", 128)));
    cases.pass(write("matches", &nest("match yes { false => 0, true => {", "} }", 128)));
    cases.pass(write("loops", &nest("loop { break ", "}", 128)));
    cases.pass(write("withs", &nest("with key = hold Key {", "}", 128)));
    cases.pass(write("closures", &nest("(|| {", "})()", 64)));
    cases.pass(write("lets", &("let key = hold 1 Key in release key; ".repeat(2_500) + "7")));
    cases.pass(write("chain", &("let n = 7 in ".repeat(5_000) + "n")));
    cases.pass(write("calls", &("Door!knock()?; ".repeat(600) + "7")));
}
