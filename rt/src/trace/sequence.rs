//! Draws a trace as a Mermaid sequence diagram.

use super::{Log, Party, Step};

/// How many characters of a failure's message fit on an arrow.
const MESSAGE_WIDTH: usize = 80;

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
    let mut lines = Vec::new();
    if log.forgotten > 0 {
        lines.push(format!("Note over p0: {} earlier steps", log.forgotten));
    }
    for event in &log.events {
        let from = columns.of(event.party);
        let (shape, label) = match &event.step {
            Step::Call { callee, method } => (format!("{from}->>{}", columns.of(Some(callee))), (*method).to_owned()),
            Step::Return { caller, method } => (format!("{from}-->>{}", columns.of(*caller)), format!("{method} done")),
            Step::Failed(_) => (format!("{from}--xp0"), event.deed().chars().take(MESSAGE_WIDTH).collect()),
            Step::Admitted(reserved) if reserved == "{}" => continue,
            Step::Admitted(reserved) => (format!("Note over {from}"), format!("reserves {reserved}")),
            Step::Move { .. } | Step::Op(_) | Step::Choose { .. } => (format!("Note over {from}"), event.deed()),
        };
        let label = if several_cases { format!("[{}] {label}", event.case) } else { label };
        lines.push(format!("{shape}: {}", as_text(&label)));
    }
    let heads = columns.0.iter().enumerate().map(|(column, party)| match party {
        Some(actor) => format!("participant p{column} as {}", as_text(actor)),
        None => format!("actor p{column} as host"),
    });
    heads.chain(lines).fold("sequenceDiagram\n".to_owned(), |text, line| text + "    " + &line + "\n")
}

/// Writes whatever Mermaid might read as markup as a character code.
fn as_text(text: &str) -> String {
    let escape = |character: char| match character {
        _ if character.is_alphanumeric() || " ._^,{}[]()".contains(character) => character.to_string(),
        _ => format!("#{};", u32::from(character)),
    };
    text.chars().map(escape).collect()
}
