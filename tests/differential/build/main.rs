//! Writes random method bodies twice: into a workflow, and as plain async Rust.
//!
//! That `rao!` accepts them is part of the test.

mod control;
mod forms;
mod generator;
mod method;
mod print;
mod scope;
mod statements;
mod template;

use std::path::Path;
use std::{env, fs};

use generator::Generator;
use method::Method;
use print::{Dialect, print};

const SEED: u64 = 9;
const BODIES: u64 = 150;

fn main() {
    println!("cargo::rerun-if-changed=build");
    let mut generator = Generator::new(setting("RAO_DIFFERENTIAL_SEED", SEED));
    let count = setting("RAO_DIFFERENTIAL_BODIES", BODIES);
    let methods: Vec<Method> = (0..count).map(|number| generator.method(format!("body_{number}"))).collect();

    let all = |dialect| methods.iter().map(|method| print(&method.text, dialect)).collect::<String>();
    write("workflow.rs", &include_str!("workflow.rao").replace("// The bodies go here.", &all(Dialect::Rao)));
    write("plain.rs", &format!("impl Subject {{\n{}}}\n", all(Dialect::Plain)));
    let body = |Method { name, text }: &Method| format!("body!({name}, {:?}),\n", print(text, Dialect::Rao));
    write("bodies.rs", &format!("[\n{}]\n", methods.iter().map(body).collect::<String>()));
}

fn setting(name: &str, default: u64) -> u64 {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number: {text}")))
}

fn write(file: &str, text: &str) {
    let folder = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&folder).join(file), text).expect("OUT_DIR is writable");
}
