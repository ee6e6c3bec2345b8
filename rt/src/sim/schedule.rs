//! The text of a schedule: its version, and then the decisions.
//!
//! The version names the `Rules` of the run, and is the earliest that it fits.
//!
//! A letter is a pick, from `a` for 0 to `z` for 25; a larger pick is a number in parentheses. A
//! number after a pick repeats it that many times. Every decision past the end is 0.

use crate::executor::simulator::Rules;

const VERSIONS: [(&str, Rules); 3] =
    [("rao1:", Rules::InOrder), ("rao2:", Rules::Passing), ("rao3:", Rules::Deadlines)];
/// Far more than a run can make, so that a mistyped count does not exhaust memory.
const MAX_DECISIONS: usize = 50_000_000;

pub(super) fn encode(picks: &[usize], rules: Rules) -> String {
    let end = picks.iter().rposition(|&pick| pick != 0).map_or(0, |last| last + 1);
    let mut text = VERSIONS[rules as usize].0.to_owned();
    for run in picks[..end].chunk_by(usize::eq) {
        match ('a'..='z').nth(run[0]) {
            Some(letter) => text.push(letter),
            None => text += &format!("({})", run[0]),
        }
        if run.len() > 1 {
            text += &run.len().to_string();
        }
    }
    text
}

pub(super) fn decode(text: &str) -> Result<(Vec<usize>, Rules), String> {
    let version = VERSIONS.iter().find_map(|&(prefix, rules)| Some((text.trim().strip_prefix(prefix)?, rules)));
    let (mut rest, rules) =
        version.ok_or("besides `rao2:` and `rao3:`, this release reads schedules that start with `rao1:`")?;
    let mut picks = Vec::new();
    while !rest.is_empty() {
        let (pick, times, after) = first_run(rest).ok_or_else(|| format!("it is malformed at `{rest}`"))?;
        if times > MAX_DECISIONS - picks.len() {
            return Err(format!("it has more than {MAX_DECISIONS} decisions"));
        }
        picks.extend(std::iter::repeat_n(pick, times));
        rest = after;
    }
    Ok((picks, rules))
}

/// The first pick, how often it is repeated, and the text after it.
fn first_run(text: &str) -> Option<(usize, usize, &str)> {
    let (pick, rest) = match text.strip_prefix('(') {
        Some(rest) => {
            let (number, rest) = rest.split_once(')')?;
            (number.parse().ok()?, rest)
        }
        None => (('a'..='z').position(|letter| text.starts_with(letter))?, &text[1..]),
    };
    let after = rest.trim_start_matches(|character: char| character.is_ascii_digit());
    let digits = &rest[..rest.len() - after.len()];
    let times = if digits.is_empty() { 1 } else { digits.parse().ok()? };
    Some((pick, times, after))
}

#[cfg(test)]
mod tests {
    use super::{Rules, decode, encode};

    #[test]
    fn version_one_reads_as_it_always_did() {
        let picks = [0, 0, 0, 1, 25, 26, 26, 2];
        assert_eq!(encode(&[&picks[..], &[0, 0]].concat(), Rules::InOrder), "rao1:a3bz(26)2c");
        assert_eq!(decode(" rao1:a3bz(26)2c\n").unwrap(), (picks.to_vec(), Rules::InOrder));
        assert_eq!(decode("rao1:").unwrap(), (Vec::new(), Rules::InOrder));
    }

    #[test]
    fn malformed_text_is_refused() {
        for text in ["", "rao4:a", "rao1:3", "rao1:(", "rao1:(x)", "rao1:é", "rao1:A", "rao1:a99999999999"] {
            assert!(decode(text).is_err(), "{text}");
        }
    }
}
