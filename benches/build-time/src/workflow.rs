//! The source of a workflow whose methods are all mutually recursive.

const ACTORS: usize = 10;

/// Each method uses its actor's state and store, and then either ends, or calls the next method in a
/// ring and one far away.
pub fn source(methods: usize) -> String {
    let call = |method: usize| format!("A{}!m{}", method % ACTORS, method % methods);
    let method = |index: usize| {
        let (visibility, next, far) = (if index == 0 { "pub " } else { "" }, call(index + 1), call(index * 7 + 3));
        format!(
            "        {visibility}fn m{index}(n: u64) -> u64 {{
            with token = hold Token {{ self.calls += 1; }}
            if n == 0 {{ 0 }} else {{ let rest = {next}(n - 1)?; {far}(rest)? }}
        }}\n"
        )
    };
    let actor = |index: usize| {
        let methods: String = (index..methods).step_by(ACTORS).map(method).collect();
        format!("    actor A{index} {{\n        owns Token^1;\n        calls: u64;\n{methods}    }}\n")
    };
    let actors: String = (0..ACTORS).map(actor).collect();
    format!("rao::rao! {{ pub workflow Tangle {{\n    resource Token;\n{actors}}} }}\n\nfn main() {{}}\n")
}
