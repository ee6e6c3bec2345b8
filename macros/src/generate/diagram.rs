//! The workflow as a Mermaid flowchart. Mermaid knows every node by a number, and names are only
//! ever quoted text, so none can be taken for a keyword or for markup.

use std::collections::{BTreeMap, BTreeSet};

use crate::check::Findings;
use crate::grade::is_zero;
use crate::program::{ActorId, Copies, MethodId, Program, Store, Type};
use crate::syntax::tokens::text;

/// An actor's grey is translucent, to suit both light and dark pages.
const STYLES: [&str; 3] = [
    "classDef owner fill:#88888814,stroke:#88888888",
    "classDef entry stroke-width:3px",
    "classDef store fill:#fff4d6,stroke:#b8860b,color:#333",
];

/// Writes whatever Mermaid might read as markup as a character code.
fn as_text(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    // Markdown leaves an underscore alone only inside a word.
    let is_inner = |place: usize| {
        place > 0
            && characters[place - 1].is_alphanumeric()
            && characters.get(place + 1).is_some_and(|next| next.is_alphanumeric())
    };
    let escape = |(place, &character): (usize, &char)| match character {
        '_' if is_inner(place) => character.to_string(),
        _ if character.is_alphanumeric() || " .,^()×".contains(character) => character.to_string(),
        _ => format!("#{};", u32::from(character)),
    };
    characters.iter().enumerate().map(escape).collect()
}

/// The names of the resources in some types, which is what flows along an edge.
fn cargo<'a>(program: &Program, types: impl IntoIterator<Item = &'a Type>) -> String {
    let resource = |leaf: &Type| match leaf {
        Type::Resource(resource, _) => Some(*resource),
        _ => None,
    };
    let resources: BTreeSet<usize> = types.into_iter().flat_map(Type::leaves).filter_map(resource).collect();
    as_text(&resources.into_iter().map(|resource| program.resource_name(resource)).collect::<Vec<_>>().join(", "))
}

/// The arrow of a call, with the resources that go and those that come back.
fn call(program: &Program, caller: MethodId, callee: MethodId) -> String {
    let method = &program.methods[callee];
    let sent = cargo(program, method.params.iter().filter(|param| param.lent.is_none()).map(|param| &param.ty));
    let (lent, returned) = (cargo(program, method.loans()), cargo(program, [&method.result]));
    let lines =
        [("sends", sent), ("lends", lent), ("gets", returned)].into_iter().filter(|(_, cargo)| !cargo.is_empty());
    let label = lines.map(|(verb, cargo)| format!("{verb} {cargo}")).collect::<Vec<_>>().join("<br/>");
    if label.is_empty() { format!("m{caller} --> m{callee}") } else { format!("m{caller} -->|\"{label}\"| m{callee}") }
}

fn store_id(store: Store) -> String {
    format!("s{}_{}", store.actor, store.resource)
}

fn store_node(program: &Program, store: Store) -> String {
    let owned = program.owned(store).filter(|owned| owned.or_more || !is_zero(&owned.grade));
    let label = match owned {
        Some(owned) => program.show(store.resource, &owned.grade) + if owned.or_more { ".." } else { "" },
        None => program.resource_name(store.resource),
    };
    let kind = if program.is_shared(store) {
        "shared pool "
    } else if program.is_pool(store) {
        "pool "
    } else {
        ""
    };
    format!("{}[(\"{kind}{}\")]:::store", store_id(store), as_text(&label))
}

fn method_node(program: &Program, findings: &Findings, id: MethodId) -> String {
    let method = &program.methods[id];
    let ops =
        findings.methods[id].ops.iter().map(|&op| format!("<br/><i>{}</i>", as_text(&text(&program.ops[op].name))));
    let ops = ops.chain(findings.methods[id].timed_forms.iter().map(|form| format!("<br/>{form}")));
    let ops = ops.chain(method.is_uncut.then(|| "<br/>uncut".to_owned()));
    let ops = ops.chain(method.is_durable.then(|| "<br/>durable".to_owned()));
    // The host has no node: its arrows to the entries would cross most others.
    let (keyword, class) = if method.is_pub { ("pub ", ":::entry") } else { ("", "") };
    // Mermaid draws an arrow from a node to itself on top of the node's other arrows.
    let recursion = if findings.calls.callees[id].contains(&id) { " ↻" } else { "" };
    format!("m{id}(\"{keyword}<b>{}</b>{recursion}{}\"){class}", as_text(&text(&method.name)), ops.collect::<String>())
}

pub(super) fn draw(program: &Program, findings: &Findings) -> String {
    let mut members: BTreeMap<ActorId, Vec<String>> = BTreeMap::new();
    let mut stores: BTreeSet<Store> = program.owned_stores().collect();
    let mut edges = Vec::new();
    for (id, (method, found)) in program.methods.iter().zip(&findings.methods).enumerate() {
        members.entry(method.actor).or_default().push(method_node(program, findings, id));
        let others = findings.calls.callees[id].iter().filter(|&&callee| callee != id);
        edges.extend(others.map(|&callee| call(program, id, callee)));
        for store in found.holds.iter().chain(&found.releases).copied().collect::<BTreeSet<Store>>() {
            stores.insert(store);
            let node = store_id(store);
            edges.push(match (found.holds.contains(&store), found.releases.contains(&store)) {
                (true, true) => format!("m{id} <-.->|\"hold, release\"| {node}"),
                (true, false) => format!("{node} -.->|\"hold\"| m{id}"),
                _ => format!("m{id} -.->|\"release\"| {node}"),
            });
        }
    }
    for (id, store) in findings.pools.holds.iter().map(|hold| (hold.method, hold.store)).collect::<BTreeSet<_>>() {
        stores.insert(store);
        edges.push(format!("m{id} <-.->|\"borrow\"| {}", store_id(store)));
    }
    stores.into_iter().for_each(|store| members.entry(store.actor).or_default().push(store_node(program, store)));

    let mut lines = Vec::new();
    for (id, actor) in program.actors.iter().enumerate() {
        let copies = match &actor.copies {
            Copies::One => String::new(),
            Copies::Count(copies) => format!(" × {copies}"),
            Copies::Supplied => " × ..".to_owned(),
            Copies::Keyed(key) => format!(" for each {}", text(&key.name)),
        };
        lines.push(format!("subgraph a{id}[\"{}\"]", as_text(&(text(&actor.name) + &copies))));
        lines.extend(members.remove(&id).into_iter().flatten().map(|member| format!("    {member}")));
        lines.extend(["end".to_owned(), format!("class a{id} owner")]);
    }
    let lines = lines.into_iter().chain(edges).chain(STYLES.map(String::from));
    lines.fold("flowchart LR\n".to_owned(), |text, line| text + "    " + &line + "\n")
}
