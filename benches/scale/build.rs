//! Writes the workflows of `src/actors.rs`, which differ only in how many teams they have.

use std::fmt::{self, Write};
use std::path::PathBuf;

/// Actors in a team, its lead included.
const TEAM: usize = 10;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").unwrap());
    for actors in [10, 1_000] {
        std::fs::write(folder.join(format!("ring_{actors}.rs")), ring(actors).unwrap()).unwrap();
    }
}

fn ring(actors: usize) -> Result<String, fmt::Error> {
    let mut code = String::from("rao::rao! { workflow Ring {\n");
    for lead in (0..actors).step_by(TEAM) {
        let (members, next) = (lead + 1..lead + TEAM, (lead + TEAM) % actors);
        let asks: String = members.clone().map(|member| format!("let n = A{member}!ask(n)?; ")).collect();
        let visibility = if lead == 0 { "pub" } else { "" };
        writeln!(
            code,
            "actor A{lead} {{
                calls: u64;
                {visibility} fn lead(n: u64, last: u64) -> u64 {{
                    self.calls += 1;
                    let n = n + 1;
                    {asks}
                    if n >= last {{ n }} else {{ A{next}!lead(n, last)? }}
                }}
            }}"
        )?;
        for member in members {
            writeln!(code, "actor A{member} {{ calls: u64; fn ask(n: u64) -> u64 {{ self.calls += 1; n + 1 }} }}")?;
        }
    }
    let parts: String = (0..actors).map(|actor| format!("a{actor}: A{actor} {{ calls: 0 }}, ")).collect();
    let counts: String = (0..actors).map(|actor| format!("remains.a{actor}.calls, ")).collect();
    writeln!(
        code,
        "}} }}
        impl super::Ring for Ring {{
            fn call(&self, calls: u64) -> u64 {{ self.a0().lead(0, calls).wait().unwrap() }}
            fn calls_by_actor(self) -> Vec<u64> {{ let remains = self.shutdown().unwrap(); vec![{counts}] }}
        }}
        pub fn start() -> impl super::Ring {{ Ring::builder(RingParts {{ {parts} }}).start().unwrap() }}"
    )?;
    Ok(code)
}
