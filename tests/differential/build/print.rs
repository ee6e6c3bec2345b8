//! One text stands for both versions of a method. Where they differ, it says `«rao|plain»`.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Rao,
    Plain,
}

pub fn print(text: &str, dialect: Dialect) -> String {
    let (mut chosen, mut rest) = (String::new(), text);
    while let Some((shared, tail)) = rest.split_once('«') {
        let (versions, tail) = tail.split_once('»').expect("each « is closed");
        let (rao, plain) = versions.split_once('|').expect("there are two versions");
        chosen += shared;
        chosen += if dialect == Dialect::Rao { rao } else { plain };
        rest = tail;
    }
    chosen += rest;
    indent(&if dialect == Dialect::Rao { chosen } else { chosen.replace("Peer!", "Peer::") })
}

fn indent(text: &str) -> String {
    let (mut indented, mut depth) = (String::new(), 0);
    for line in text.lines() {
        let margin = "    ".repeat(depth - usize::from(line.starts_with('}')));
        indented += &format!("{margin}{line}\n");
        depth = depth + line.matches('{').count() - line.matches('}').count();
    }
    indented
}
