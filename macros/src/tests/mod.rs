//! Tests of the pipeline that need no rustc.

mod embedded_rust;
mod laws;
mod mutation;
mod pool_theorem;
mod theorem;

use crate::fault::Faults;

/// What the checker says of a workflow.
struct Verdict {
    /// Each starts with its code.
    faults: Vec<String>,
    signatures: Vec<String>,
}

fn verdict(source: &str) -> Verdict {
    let faults = Faults::default();
    let analysed = crate::analyse(source.parse().unwrap(), &faults);
    let signatures = analysed.iter().flat_map(|(program, findings)| {
        findings.methods.iter().enumerate().map(|(id, method)| {
            let (requires, provides) = (program.show_context(&method.requires), program.show_context(&method.provides));
            format!("{} requires {requires} provides {provides} measure {}", program.method_name(id), method.measure)
        })
    });
    Verdict { signatures: signatures.collect(), faults: faults.messages() }
}

#[test]
fn a_hold_and_a_release_balance() {
    let found = verdict("workflow W { resource R; actor A { owns R^2; pub fn m() { let r = hold 2 R; release r; } } }");
    assert!(found.faults.is_empty());
    assert_eq!(found.signatures, ["A.m requires {A.R^2} provides {A.R^2} measure 4"]);
}

#[test]
fn a_method_is_documented_with_its_comments_and_its_signature() {
    let source = "workflow W { actor A { #[doc = \"Says hello.\"] pub fn m() { } } }";
    let expansion = crate::compile(&quote::quote!(rao), source.parse().unwrap()).to_string();
    let docs = &expansion[expansion.find("Says hello.").unwrap()..expansion.find("pub fn m ").unwrap()];
    assert!(docs.contains("A.m requires {} provides {} measure 0"), "{docs}");
}
