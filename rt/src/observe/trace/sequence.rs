//! Draws a trace as a Mermaid sequence diagram.

use super::{Event, Log, Party, Step};

/// Heads only at the top, and columns wide enough for most notes.
const HEADER: &str = r#"%%{init: {"sequence": {"mirrorActors": false, "width": 200, "height": 45}}}%%
sequenceDiagram
"#;
/// How much of a failure's message fits on an arrow: so many lines of so many characters.
const MESSAGE_LINES: usize = 4;
const MESSAGE_WIDTH: usize = 48;

/// The parties, in the order first seen. Mermaid knows them by number, so no name is a keyword.
struct Columns(Vec<Party>);

impl Columns {
    fn of(&mut self, party: Party) -> String {
        let column = self.0.iter().position(|&other| other == party).unwrap_or_else(|| {
            self.0.push(party);
            self.0.len() - 1
        });
        format!("p{column}")
    }
}

pub(super) fn draw(log: &Log) -> String {
    let mut columns = Columns(vec![None]);
    let several_cases = log.events.iter().any(|event| event.case != log.events[0].case);
    let events: Vec<&Event> = log
        .events
        .iter()
        .filter(|event| !matches!(&event.step, Step::Admitted(reserved) if reserved == "{}"))
        .collect();
    let mut lines = Vec::new();
    if log.forgotten > 0 {
        lines.push(format!("Note over p0: {} earlier steps", log.forgotten));
    }
    for steps in events.chunk_by(|first, next| share_a_note(first, next)) {
        let event = steps[0];
        let from = columns.of(event.party);
        let (shape, label) = match &event.step {
            Step::Call { callee, method } => (format!("{from}->>{}", columns.of(Some(callee))), as_text(method)),
            Step::Return { caller, method } => {
                (format!("{from}-->>{}", columns.of(*caller)), as_text(method) + " done")
            }
            Step::Failed(_) => (format!("{from}--xp0"), as_lines(wrap(&event.deed()))),
            Step::Admitted(_) | Step::Move { .. } | Step::Op(_) | Step::Note(_) | Step::Choose { .. } => {
                (format!("Note over {from}"), as_lines(steps.iter().copied().flat_map(note)))
            }
        };
        let case = if several_cases { format!("[{}] ", event.case) } else { String::new() };
        lines.push(format!("{shape}: {case}{label}"));
    }
    let heads = columns.0.iter().enumerate().map(|(column, party)| match party {
        Some(actor) => format!("participant p{column} as {}", as_text(actor)),
        None => format!("participant p{column} as host"),
    });
    heads.chain(lines).fold(HEADER.to_owned(), |text, line| text + "    " + &line + "\n")
}

/// What an actor does for one case between two arrows goes in one note.
fn share_a_note(first: &Event, next: &Event) -> bool {
    let is_arrow = |event: &Event| matches!(event.step, Step::Call { .. } | Step::Return { .. } | Step::Failed(_));
    (first.case, first.party) == (next.case, next.party) && !is_arrow(first) && !is_arrow(next)
}

/// A reservation takes a line for each store, to stay as narrow as its column.
fn note(event: &Event) -> Vec<String> {
    let Step::Admitted(reserved) = &event.step else { return vec![event.deed()] };
    let mut lines: Vec<String> = Vec::new();
    for part in reserved.trim_matches(['{', '}']).split(", ") {
        match lines.last_mut() {
            // The rest of a grade that is a pair.
            Some(line) if !part.contains('^') => *line += &format!(", {part}"),
            _ => lines.push(format!("reserves {part}")),
        }
    }
    lines
}

/// Breaks text into lines, at spaces where there are any, and cuts it short if they are too many.
fn wrap(text: &str) -> Vec<String> {
    let (mut lines, mut rest) = (Vec::new(), text);
    while let Some((limit, _)) = rest.char_indices().nth(MESSAGE_WIDTH) {
        let (line, after) = rest.split_at(rest[..limit].rfind(' ').unwrap_or(limit));
        if lines.len() + 1 == MESSAGE_LINES {
            lines.push(format!("{line} ..."));
            return lines;
        }
        lines.push(line.to_owned());
        rest = after.trim_start();
    }
    lines.push(rest.to_owned());
    lines
}

fn as_lines(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| as_text(&line)).collect::<Vec<_>>().join("<br/>")
}

/// Writes whatever Mermaid might read as markup as a character code.
fn as_text(text: &str) -> String {
    let escape = |character: char| match character {
        _ if character.is_alphanumeric() || " ._^,{}[]()".contains(character) => character.to_string(),
        _ => format!("#{};", u32::from(character)),
    };
    text.chars().map(escape).collect()
}
