//! Splits a formula into tokens.

use super::FormulaError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) offset: usize,
}

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 15] = [
    "**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "(", ")", ",",
];

/// The tokens of `text`, the last of which is [`Kind::End`].
pub(super) fn tokenise(text: &str) -> Result<Vec<Token<'_>>, FormulaError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let (kind, length) = if let Some((value, length)) = number(rest) {
            if value.is_infinite() {
                let message = format!("`{}` is too large a number", &rest[..length]);
                return Err(FormulaError::new(offset, message));
            }
            (Kind::Number(value), length)
        } else if first.is_ascii_alphabetic() || first == '_' {
            let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
            (Kind::Name, rest.bytes().take_while(is_part).count())
        } else if let Some(symbol) = SYMBOLS.iter().find(|&symbol| rest.starts_with(symbol)) {
            (Kind::Symbol, symbol.len())
        } else {
            return Err(stray_character(first, offset));
        };
        tokens.push(Token {
            kind,
            text: &rest[..length],
            offset,
        });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token {
        kind: Kind::End,
        text: "",
        offset: text.len(),
    });
    Ok(tokens)
}

/// The names that a formula mentions; none if it cannot be split into tokens.
pub(crate) fn names_in(text: &str) -> impl Iterator<Item = &str> {
    let tokens = tokenise(text).unwrap_or_default().into_iter();
    tokens.filter(|t| t.kind == Kind::Name).map(|t| t.text)
}

/// The value and length of the number that starts `text`, which may have Fortran's `d` exponent.
fn number(text: &str) -> Option<(f64, usize)> {
    let bytes = text.as_bytes();
    let digits = |from: usize| {
        from + bytes[from..]
            .iter()
            .take_while(|b| b.is_ascii_digit())
            .count()
    };
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E' | b'd' | b'D')) {
        let start = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digits(start) > start {
            end = digits(start);
        }
    }
    let value = text[..end].replace(['d', 'D'], "e").parse().ok()?;
    Some((value, end))
}

fn stray_character(character: char, offset: usize) -> FormulaError {
    let replacement = match character {
        '=' => Some("=="),
        '&' => Some("and"),
        '|' => Some("or"),
        '!' => Some("not"),
        '%' => Some("mod(a, b)"),
        '?' | ':' => Some("if(condition, a, b)"),
        '[' | '{' | ']' | '}' => Some("( )"),
        '−' | '–' | '—' => Some("-"),
        '×' | '·' => Some("*"),
        '²' => Some("^2"),
        '³' => Some("^3"),
        '≤' => Some("<="),
        '≥' => Some(">="),
        'π' => Some("pi"),
        _ => None,
    };
    let message = format!("a formula cannot hold `{}`", character.escape_debug());
    FormulaError::new(offset, message).with_hint(replacement.map(|text| format!("write `{text}`")))
}
