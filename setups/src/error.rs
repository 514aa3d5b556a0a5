//! What is wrong with a setup, where, and what might mend it.

use std::fmt;

pub(crate) const DECIMAL_COMMA: &str =
    "if that is a decimal comma, write a decimal point instead: 0.5, not 0,5";

/// Characters of a message, and of an excerpt on each side of its marker.
const MESSAGE_WIDTH: usize = 400;
const EXCERPT_REACH: usize = 70;

/// Bad input. Its `Display` is the whole report: place, cause, excerpt and hint.
#[derive(Clone, thiserror::Error)]
pub struct SetupError {
    place: String,
    message: String,
    excerpt: Option<String>,
    hint: Option<String>,
}

impl SetupError {
    pub(crate) fn new(place: impl AsRef<str>, message: impl AsRef<str>) -> SetupError {
        SetupError {
            place: printable(place.as_ref()),
            message: printable(message.as_ref()),
            excerpt: None,
            hint: None,
        }
    }

    /// Shows a line of the file, with a marker between its two parts.
    pub(crate) fn with_excerpt(self, before: &str, after: &str) -> SetupError {
        let skipped = before.chars().count().saturating_sub(EXCERPT_REACH);
        let before = printable(&before.chars().skip(skipped).collect::<String>());
        let after = printable(&after.chars().take(EXCERPT_REACH).collect::<String>());
        let indent = " ".repeat(before.chars().count());
        let excerpt = Some(format!("    {before}{after}\n    {indent}^"));
        SetupError { excerpt, ..self }
    }

    pub(crate) fn with_hint(self, hint: impl Into<String>) -> SetupError {
        self.with_optional_hint(Some(hint))
    }

    pub(crate) fn with_optional_hint(self, hint: Option<impl Into<String>>) -> SetupError {
        let hint = hint.map(|hint| printable(&hint.into()));
        SetupError { hint, ..self }
    }
}

impl fmt::Display for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.message)?;
        if let Some(excerpt) = &self.excerpt {
            write!(f, "\n{excerpt}")?;
        }
        if let Some(hint) = &self.hint {
            write!(f, "\n  hint: {hint}")?;
        }
        Ok(())
    }
}

/// The same report, so that `unwrap` and `?` in `main` show something readable.
impl fmt::Debug for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Messages quote the input, which must neither flood nor control the terminal.
fn printable(text: &str) -> String {
    let count = text.chars().count();
    let elided = MESSAGE_WIDTH / 2..count.saturating_sub(MESSAGE_WIDTH / 2);
    let shown = |(index, character): (usize, char)| match character {
        _ if elided.contains(&index) => (index == elided.start).then_some('…'),
        _ if character.is_control() => Some(' '),
        _ => Some(character),
    };
    text.chars().enumerate().filter_map(shown).collect()
}

pub(crate) fn has_decimal_comma(text: &str) -> bool {
    let is_decimal = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    text.as_bytes().windows(3).any(is_decimal)
}

/// The candidate that `word` most likely misspells or abbreviates; of equals, the first.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(MESSAGE_WIDTH).collect();
    let score = |candidate: &'a str| {
        let lower = candidate.to_lowercase();
        let distance = strsim::osa_distance(&word, &lower);
        let shorter = word.len().min(lower.len());
        let is_part = shorter >= 3 && (lower.contains(&word) || word.contains(&lower));
        (is_part || distance <= (shorter + 1) / 3).then_some((distance, candidate))
    };
    let best = candidates
        .into_iter()
        .filter_map(score)
        .min_by_key(|scored| scored.0);
    best.map(|(_, candidate)| candidate)
}

pub(crate) fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    nearest(word, candidates).map(|name| format!("did you mean `{name}`?"))
}

/// A suggestion if one is near, and the candidates in any case.
pub(crate) fn choose_from(word: &str, candidates: &[&str]) -> String {
    let list = candidates.join(", ");
    match did_you_mean(word, candidates.iter().copied()) {
        Some(suggestion) => format!("{suggestion} The choices are {list}"),
        None => format!("the choices are {list}"),
    }
}
