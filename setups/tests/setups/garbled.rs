//! Garbled setups and formulas always give a result or an error.

use std::fs;

use fluxweave_setups::{Formula, Setup, problems};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::MINIMAL;

#[rustfmt::skip]
const FORMULA_PARTS: &[&str] = &[
    "x", "y", "t", "pi", "gamma", "pc", "0", "1", "2", "-1", "0.5", "8", "1d-3", "1e308", "1e-320", "1e", ".",
    "+", "-", "*", "/", "^", "**", "<", ">=", "==", " and ", " or ", "not ", "(", ")", ")", ",", " ",
    "if(", "sqrt(", "max(", "mod(", "hypot(", "é", "𝜋", "=", "\n",
];

#[rustfmt::skip]
const VALUES: &[&str] = &[
    "0", "-1", "1", "2", "8", "20", "0.5", "1e308", "-1e308", "1e-320", "nan", "inf", "9223372036854775807",
    "99999999999999999999", "1d400", "true", "default", "1979-05-27", "''", "'x'", "'t'", "'1/0'", "'é'", "'gamma'",
    "'none'", "'prescribed'", "'tree'", "[]", "[[]]", "[0]", "[1, 1]", "[1,1, 1]", "['x', 'y', 'z']", "[{}]", "{}",
    "[{name = 'a', gamma = 2, value = 1}]", "{name = 'a'}", "[1, {a = 1}]", "[[[[[[[[[[x]]]]]]]]]]",
];

#[rustfmt::skip]
const FRAGMENTS: &[&str] = &[
    "\"", "'", "\"\"\"", "\\", "\\u0000", "[", "]", "[[", "{", "}", "=", ",", ".", "#", "\n", "\r", "\t", "\0",
    "é", "\u{feff}", "d", "-", "9", "1.",
];

fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn problem_text() -> impl Strategy<Value = &'static str> {
    select(Vec::from_iter(problems().map(|problem| problem.text)))
}

/// Every key and table in the manual, with an index after each array of tables.
fn keys() -> Vec<String> {
    let (mut keys, mut prefix) = (Vec::new(), String::new());
    for line in fluxweave_setups::settings_reference()
        .lines()
        .take_while(|line| !line.contains("Built-in"))
    {
        let quoted = line.split('`').nth(1).unwrap_or_default();
        if line.starts_with("## ") {
            let table = quoted.trim_matches(['[', ']']);
            prefix = format!(
                "{table}{}.",
                if quoted.starts_with("[[") { ".0" } else { "" }
            );
            keys.extend([table.to_owned(), format!("{prefix}gamma")]);
        } else if line.starts_with("| `") {
            keys.extend([
                format!("{prefix}{quoted}"),
                format!("{prefix}{quoted}"),
                format!("{prefix}{quoted}.1"),
            ]);
        }
    }
    keys
}

/// A grammatical formula, which has a better chance than garble to reach the later passes.
fn grammatical() -> impl Strategy<Value = String> {
    let leaf = select(&FORMULA_PARTS[..15]).prop_map(String::from);
    leaf.prop_recursive(5, 40, 3, |inner| {
        let shapes = [
            "A + B",
            "(A) - (B)",
            "(A)*(B)",
            "(A)/(B)",
            "(A)^(B)",
            "-(A)",
            "A < B",
            "if(A, B, C)",
            "min(A, B, C)",
            "sqrt(A)",
            "atan2(A, B)",
        ];
        (
            select(shapes.to_vec()),
            [inner.clone(), inner.clone(), inner],
        )
            .prop_map(|(shape, [a, b, c])| shape.replace('A', &a).replace('B', &b).replace('C', &c))
    })
}

/// An accepted setup must survive being written out; a refusal must be short and printable.
fn check(result: Result<Setup, impl ToString>) {
    match result {
        Ok(setup) => assert_eq!(
            Setup::from_toml(&setup.to_toml(), "again.toml", &[]).unwrap(),
            setup
        ),
        Err(error) => {
            let message = error.to_string();
            assert!(
                message.chars().count() < 1500 && message.lines().count() <= 4,
                "{message}"
            );
            assert!(
                !message.contains(|c: char| c.is_control() && c != '\n'),
                "{message:?}"
            );
        }
    }
}

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn formulas(parts in vec(select(FORMULA_PARTS), 0..12), other in ".{0,20}") {
        for text in [parts.concat(), other] {
            if let Ok(formula) = Formula::parse(&text) {
                let value = formula.at([0.3, -2.0, 0.0], 1.0);
                prop_assert!(formula.as_constant().is_none_or(|constant| constant.to_bits() == value.to_bits()));
            }
            check(Setup::from_toml(&format!("{MINIMAL}velocity = [0, '''{text}''']"), "test.toml", &[]));
        }
    }

    #[test]
    fn grammatical_formulas_and_their_derivatives(text in grammatical()) {
        let setup = format!("{MINIMAL}vector_potential = [0, 0, '{text}']\n[exact]\nvelocity = ['{text}', 0]");
        let result = Setup::from_toml(&setup, "test.toml", &[]);
        if let Ok(Setup { exact: Some(state), .. }) = &result {
            // Sharing subexpressions and registers between outputs must not change any of them.
            let (program, mut values) = (state.program(), [0.0; 8]);
            program.evaluate([&[0.75], &[1.5], &[0.0]], 2.0, &mut program.scratch(), &mut values);
            for (formula, shared) in [&state.velocity[0], &state.magnetic[0], &state.magnetic[1]].iter().zip([1, 5, 6]) {
                prop_assert_eq!(formula.at([0.75, 1.5, 0.0], 2.0).to_bits(), values[shared].to_bits());
            }
        }
        check(result);
    }

    #[test]
    fn edited_files(text in problem_text(), edits in vec((any::<Index>(), 0..12_usize, select([FRAGMENTS, VALUES, &[""]].concat())), 1..4)) {
        let mut characters: Vec<char> = text.chars().collect();
        for (start, length, replacement) in edits {
            let start = start.index(characters.len());
            characters.splice(start..characters.len().min(start + length), replacement.chars());
        }
        check(Setup::from_toml(&String::from_iter(characters), "test.toml", &[]));
    }

    #[test]
    fn overrides(text in problem_text(), changes in vec((select(keys()), select(VALUES)), 1..3)) {
        let overrides = Vec::from_iter(changes.iter().map(|(key, value)| format!("{key}={value}")));
        check(Setup::from_toml(text, "test.toml", &overrides));
    }

    #[test]
    fn damaged_bytes(text in problem_text(), wide: bool, damage in vec(any::<(Index, u8)>(), 1..4), end: Index) {
        let mut bytes: Vec<u8> = match wide {
            true => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            false => text.into(),
        };
        damage.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        bytes.truncate(end.index(2 * bytes.len()));
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        check(Setup::load(file.path(), &[]));
    }
}
