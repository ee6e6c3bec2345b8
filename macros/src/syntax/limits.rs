//! A first pass over the raw tokens. It refuses input deep enough to overflow the stack of the
//! parser, of syn or of rustc, and it refuses `#[cfg]`.

use proc_macro2::{Delimiter, Group, Spacing, Span, TokenStream, TokenTree};

use super::tokens::{is_group, is_keyword, is_punct, text};
use crate::fault::{Code, Faults};

/// How much of rustc's 8 MiB stack the input may take, in KiB.
const STACK: usize = 7_000;
pub const MAX_STATEMENTS: usize = 20_000;

/// What one level of each construct can take in an unoptimised build, in KiB. Most are syn's frames
/// for the worst thing that the token might start, such as a type.
mod cost {
    pub const BRACE: usize = 20;
    pub const BRACKET: usize = 28;
    pub const ANGLE: usize = 42;
    pub const REFERENCE: usize = 28;
    pub const ITEM: usize = 50;
    pub const CONDITION: usize = 24;
    pub const JUMP: usize = 16;
    pub const PREFIX: usize = 6;
    /// An operator, a dot or an `else`: these nest only in the tree that is built.
    pub const LINK: usize = 2;
}

/// The stack taken by what has piled up since the present statement or list element began.
#[derive(Clone, Copy, Default)]
struct Run {
    taken: usize,
    /// By unclosed `<` and by closures, which go on past a comma.
    open: usize,
    /// How many `if`s and the like are still in their condition.
    conditions: usize,
    /// `taken` at the latest `if`. An `else if` is hardly deeper than that.
    before_if: Option<usize>,
    /// Whether an operand has just ended, so that an operator is not a prefix.
    after_operand: bool,
}

/// Gives the input without its `#[cfg]`s, or `None` if it is too deep.
pub fn screen(input: TokenStream, faults: &Faults) -> Option<TokenStream> {
    let mut has_cfg = false;
    if let Err(span) = measure(input.clone(), 0, &mut has_cfg) {
        let message = "this is nested too deeply; split it with `let`, or move part of it to a method or an op";
        faults.report(Code::Limit, span, message);
        return None;
    }
    Some(if has_cfg { strip_cfg(input, faults) } else { input })
}

fn measure(tokens: TokenStream, outer: usize, has_cfg: &mut bool) -> Result<(), Span> {
    let mut run = Run::default();
    let mut previous: Option<TokenTree> = None;
    for token in tokens {
        let inside = run.advance(previous.as_ref(), &token);
        let depth = outer + run.taken + run.open + run.conditions * cost::CONDITION + inside;
        if depth > STACK {
            return Err(token.span());
        }
        if let TokenTree::Group(group) = &token {
            *has_cfg |= is_cfg(&token);
            measure(group.stream(), depth, has_cfg)?;
        }
        previous = Some(token);
    }
    Ok(())
}

impl Run {
    /// Gives what the inside of the token takes, if it is a group.
    fn advance(&mut self, previous: Option<&TokenTree>, token: &TokenTree) -> usize {
        let joined_to = match previous {
            Some(TokenTree::Punct(punct)) if punct.spacing() == Spacing::Joint => Some(punct.as_char()),
            _ => None,
        };
        match token {
            TokenTree::Punct(punct) => self.mark(joined_to, punct.as_char(), punct.spacing()),
            TokenTree::Ident(word) => self.word(previous, &word.to_string()),
            TokenTree::Literal(_) => self.after_operand = true,
            TokenTree::Group(group) => {
                let follows_operand = std::mem::replace(&mut self.after_operand, true);
                if group.delimiter() == Delimiter::Brace {
                    self.conditions = self.conditions.saturating_sub(usize::from(follows_operand));
                    return cost::BRACE;
                }
                self.taken += usize::from(follows_operand) * cost::LINK;
                return cost::BRACKET;
            }
        }
        0
    }

    fn mark(&mut self, joined_to: Option<char>, mark: char, spacing: Spacing) {
        match (joined_to, mark) {
            (_, ';') | (Some('='), '>') => *self = Self::default(),
            (_, ',') => *self = Self { open: self.open, ..Self::default() },
            (Some('-'), '>') => self.taken += cost::ANGLE,
            (_, '@' | '?') => self.taken += cost::JUMP,
            (_, '<') => self.open += cost::ANGLE,
            (_, '>') => self.open = self.open.saturating_sub(cost::ANGLE),
            (Some('=' | '!' | '<' | '>'), '=') => {}
            (_, '=') if spacing == Spacing::Alone => self.taken += cost::PREFIX,
            (_, '|') if !self.after_operand => self.open += cost::JUMP,
            (_, '&' | '*') if !self.after_operand => self.taken += cost::REFERENCE,
            (_, '!' | '-' | '.') if !self.after_operand => self.taken += cost::PREFIX,
            _ => self.taken += cost::LINK,
        }
        // The second mark of `&&` or `||` stands where the first did.
        let is_doubled = joined_to.is_none() && spacing == Spacing::Joint && matches!(mark, '&' | '|');
        self.after_operand = mark == '?' || (is_doubled && self.after_operand);
    }

    fn word(&mut self, previous: Option<&TokenTree>, word: &str) {
        let after_block = previous.is_some_and(|token| is_group(token, Delimiter::Brace));
        match word {
            // `let … in` is a chain, not a nest; but the `in` of a `for` is in its condition.
            "in" if self.conditions == 0 => *self = Self::default(),
            "else" | "or" if after_block => {
                self.taken = self.before_if.map_or(self.taken, |before| before + cost::LINK)
            }
            "as" | "in" => {}
            _ if after_block => *self = Self::default(),
            _ => {}
        }
        if word == "if" {
            self.before_if = Some(self.taken);
        }
        self.conditions += usize::from(matches!(word, "if" | "match" | "while" | "for"));
        self.taken += match word {
            "fn" | "impl" | "mod" | "trait" | "dyn" | "const" | "static" | "struct" | "enum" | "type" => cost::ITEM,
            "return" | "break" | "yield" | "become" | "box" | "release" | "detach" => cost::JUMP,
            "let" => cost::PREFIX,
            "as" => cost::LINK,
            _ => 0,
        };
        self.after_operand = !is_keyword(word) || matches!(word, "self" | "Self" | "true" | "false" | "_" | "await");
    }
}

fn is_cfg(token: &TokenTree) -> bool {
    fn starts_with_cfg(group: &Group) -> bool {
        match group.stream().into_iter().next() {
            Some(TokenTree::Ident(name)) => matches!(&*text(&name), "cfg" | "cfg_attr"),
            Some(TokenTree::Group(inner)) => inner.delimiter() == Delimiter::None && starts_with_cfg(&inner),
            _ => false,
        }
    }
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket && starts_with_cfg(group))
}

fn strip_cfg(tokens: TokenStream, faults: &Faults) -> TokenStream {
    let mut kept: Vec<TokenTree> = Vec::new();
    for token in tokens {
        let pound = kept.len().saturating_sub(1 + usize::from(kept.last().is_some_and(|last| is_punct(last, '!'))));
        if is_cfg(&token) && kept.get(pound).is_some_and(|token| is_punct(token, '#')) {
            let message = "`#[cfg]` is not allowed in a workflow, for the program checked must be the program compiled; \
                           put it on the whole macro call or on a Rust function outside, or test `cfg!(..)` in an `if`";
            faults.report(Code::Syntax, token.span(), message);
            kept.truncate(pound);
        } else if let TokenTree::Group(group) = token {
            let mut stripped = Group::new(group.delimiter(), strip_cfg(group.stream(), faults));
            stripped.set_span(group.span());
            kept.push(stripped.into());
        } else {
            kept.push(token);
        }
    }
    kept.into_iter().collect()
}
