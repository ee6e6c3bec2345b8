//! A first pass over the raw tokens. It refuses input deep enough to overflow the stack of the
//! parser, of syn or of rustc, and it refuses `#[cfg]`.

use proc_macro2::{Delimiter, Group, Spacing, Span, TokenStream, TokenTree};

use super::tokens::{is_group, is_keyword, is_punct};
use crate::fault::{Code, Faults};

const MAX_BRACKETS: usize = 300;
/// Constructs that nest without brackets: `!!!x`, `a = b = c`, `A<B<C>>`, `return return x`.
const MAX_PREFIXES: usize = 700;
/// Operators, dots and `else`s in one expression.
const MAX_LINKS: usize = 4_000;
pub const MAX_STATEMENTS: usize = 20_000;

/// How deep a token may be in a syntax tree.
#[derive(Clone, Copy, Default)]
struct Depth {
    brackets: usize,
    prefixes: usize,
    links: usize,
}

/// What has piled up since the present statement or list element began.
#[derive(Clone, Copy, Default)]
struct Run {
    prefixes: usize,
    links: usize,
    /// Unclosed `<`, and closures: they go on past a comma.
    open: usize,
    /// Whether an operand has just ended, so that an operator is not a prefix.
    after_operand: bool,
}

/// Gives the input without its `#[cfg]`s, or `None` if it is too deep.
pub fn screen(input: TokenStream, faults: &Faults) -> Option<TokenStream> {
    let mut has_cfg = false;
    if let Err((span, excess)) = measure(input.clone(), Depth::default(), &mut has_cfg) {
        faults.report(
            Code::Limit,
            span,
            format!("{excess}; split it with `let`, or move part of it to a method or an op"),
        );
        return None;
    }
    Some(if has_cfg { strip_cfg(input, faults) } else { input })
}

fn measure(tokens: TokenStream, outer: Depth, has_cfg: &mut bool) -> Result<(), (Span, String)> {
    let mut run = Run::default();
    let mut previous: Option<TokenTree> = None;
    for token in tokens {
        run.advance(previous.as_ref(), &token);
        let depth = Depth {
            brackets: outer.brackets + usize::from(matches!(token, TokenTree::Group(_))),
            prefixes: outer.prefixes + run.prefixes + run.open,
            links: outer.links + run.links,
        };
        if depth.brackets > MAX_BRACKETS {
            return Err((token.span(), format!("this is more than {MAX_BRACKETS} brackets deep")));
        } else if depth.prefixes > MAX_PREFIXES {
            return Err((token.span(), format!("this is nested in more than {MAX_PREFIXES} keywords and operators")));
        } else if depth.links > MAX_LINKS {
            return Err((token.span(), format!("this expression has more than {MAX_LINKS} operators")));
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
    fn advance(&mut self, previous: Option<&TokenTree>, token: &TokenTree) {
        let joined_to = match previous {
            Some(TokenTree::Punct(punct)) if punct.spacing() == Spacing::Joint => Some(punct.as_char()),
            _ => None,
        };
        match token {
            TokenTree::Punct(punct) => self.mark(joined_to, punct.as_char(), punct.spacing()),
            TokenTree::Ident(word) => self.word(previous, &word.to_string()),
            TokenTree::Group(_) | TokenTree::Literal(_) => {
                self.links += usize::from(self.after_operand);
                self.after_operand = true;
            }
        }
    }

    fn mark(&mut self, joined_to: Option<char>, mark: char, spacing: Spacing) {
        match (joined_to, mark) {
            (_, ';') | (Some('='), '>') => *self = Self::default(),
            (_, ',') => *self = Self { open: self.open, ..Self::default() },
            (Some('-'), '>') | (_, '@' | '?') => self.prefixes += 1,
            (_, '<') => self.open += 1,
            (_, '>') => self.open = self.open.saturating_sub(1),
            (Some('=' | '!' | '<' | '>'), '=') => {}
            (_, '=') if spacing == Spacing::Alone => self.prefixes += 1,
            (_, '|') if !self.after_operand => self.open += 1,
            (_, '!' | '-' | '*' | '&' | '.') if !self.after_operand => self.prefixes += 1,
            _ => self.links += 1,
        }
        // The second mark of `&&` or `||` stands where the first did.
        let is_doubled = joined_to.is_none() && spacing == Spacing::Joint && matches!(mark, '&' | '|');
        self.after_operand = mark == '?' || (is_doubled && self.after_operand);
    }

    fn word(&mut self, previous: Option<&TokenTree>, word: &str) {
        let after_block = previous.is_some_and(|token| is_group(token, Delimiter::Brace));
        match word {
            // `let … in` is a chain, not a nest.
            "in" => *self = Self::default(),
            "else" | "or" if after_block => self.prefixes = self.prefixes.saturating_sub(1),
            "as" => self.links += 1,
            _ if after_block => *self = Self::default(),
            _ => {}
        }
        let is_operand = !is_keyword(word) || matches!(word, "self" | "Self" | "true" | "false" | "_" | "await");
        let nests =
            matches!(word, "release" | "detach") || !(is_operand || matches!(word, "else" | "as" | "mut" | "in"));
        self.prefixes += usize::from(nests);
        self.links += usize::from(word == "else");
        self.after_operand = is_operand;
    }
}

fn is_cfg(token: &TokenTree) -> bool {
    let TokenTree::Group(group) = token else { return false };
    group.delimiter() == Delimiter::Bracket
        && matches!(group.stream().into_iter().next(), Some(TokenTree::Ident(name)) if name == "cfg" || name == "cfg_attr")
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
