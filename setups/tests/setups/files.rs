//! Setup files as people save them.

use std::fs;
use std::path::Path;

use fluxweave_setups::limits::MAX_FILE_BYTES;
use fluxweave_setups::{InitialData, Setup, SetupError};
use tempfile::TempDir;

use crate::{MINIMAL, assert_refused, extended, strings};

fn load_as(file_name: &str, bytes: impl AsRef<[u8]>) -> Result<Setup, SetupError> {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(file_name);
    fs::write(&path, bytes).unwrap();
    Setup::load(&path, &[])
}

fn load(bytes: impl AsRef<[u8]>) -> Result<Setup, SetupError> {
    load_as("test.toml", bytes)
}

/// Every encoding and line end of `text`.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let mut forms = Vec::new();
    for line_end in ["\n", "\r\n", "\r"] {
        let text = text.replace('\n', line_end);
        forms.push(text.chars().map(|c| u8::try_from(c).unwrap()).collect());
        for text in [format!("\u{feff}{text}"), text] {
            forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            forms.push(text.into_bytes());
        }
    }
    forms
}

#[test]
fn encodings_and_line_ends_change_neither_the_setup_nor_the_line_of_an_error() {
    let text = format!("description = 'Alfvén' # Löhner's 1.d0\n{MINIMAL}");
    for form in saved_forms(&text) {
        assert_eq!(load(form).unwrap(), extended("", &["description=Alfvén"]));
    }
    for form in saved_forms(&format!("{text}densty = 2\n")) {
        assert_refused(load(form), &["test.toml:14:", "densty = 2"]);
    }
}

#[test]
fn numbers_and_choices_may_be_spelt_in_other_ways() {
    let spellings = [
        (
            "1.4",
            &[
                "14d-1",
                "1.4D0",
                "'1.4d+0'",
                ".14e1",
                "14.e-1",
                "\u{a0}1.4",
                "'7/5'",
            ][..],
        ),
        ("16", &["16.0", "16.", "'2**4'", "[16, 16]", "016", "1.6d1"]),
        ("[1, 2]", &["[1., 2.0,]", "[1d0,2]", "['1', \"\"\"2\"\"\"]"]),
        (
            "\"periodic\"",
            &["'PERIODIC'", "['Periodic', ['periodic', 'periodic']]"],
        ),
    ];
    for (clean, others) in spellings {
        for other in others {
            assert_eq!(
                load(MINIMAL.replace(clean, other)).unwrap(),
                extended("", &[]),
                "{other}"
            );
        }
    }
    let limiter = |word| extended(&format!("[scheme]\nlimiter = '{word}'"), &[]);
    assert_eq!(limiter("Van_Leer"), limiter("van-leer"));
}

#[test]
fn ambiguous_or_unquoted_values_get_a_message_that_names_the_cause() {
    let cases = [
        ("1.4", "1,4", ":7:", "decimal comma"),
        ("1.4", "'1,4'", ":7:", "decimal comma"),
        ("[1, 2]", "[1,5, 2]", ":3:", "decimal comma"),
        (
            "pressure = 1",
            "pressure = 1\nvelocity = [0,5, 1]",
            ":13:",
            "decimal comma",
        ),
        ("1.4", "5/3", ":7:", "in quotes"),
        ("\"periodic\"", "periodic", ":5:", "in quotes"),
        ("\"periodic\"", "“periodic”", ":5:", "straight quotes"),
        ("end = 1", "end = 1\nend = 2", ":10:", "duplicate"),
    ];
    for (clean, other, line, cause) in cases {
        assert_refused(load(MINIMAL.replace(clean, other)), &[line, cause]);
    }
}

#[test]
fn other_kinds_of_file_are_refused() {
    assert_refused(load(""), &["`domain.lower` is required"]);
    assert_refused(load(b"\x89HDF\r\n\x1a\n\0\0"), &["HDF5 file", "--resume"]);
    assert_refused(load(b"\x1f\x8b\x08\0\0\0"), &["not text"]);
    assert_refused(
        load(format!("{MINIMAL}#{}", " ".repeat(MAX_FILE_BYTES))),
        &["limit"],
    );
    assert_refused(
        load(format!("a = {}", "[".repeat(100_000))),
        &["not valid TOML"],
    );
    assert_refused(
        Setup::load(TempDir::new().unwrap().path(), &[]),
        &["cannot read"],
    );
    assert_refused(
        Setup::load("orzag-tang", &[]),
        &["did you mean `orszag-tang`?"],
    );
}

#[test]
fn the_name_defaults_to_a_safe_form_of_the_stem() {
    let cases = [
        ("my run.v2.toml", "my run.v2"),
        ("Alfvén", "Alfvén"),
        ("=a,\"b\".toml", "a__b_"),
        ("...toml", "setup"),
    ];
    for (file_name, name) in cases {
        let setup = load_as(file_name, MINIMAL).unwrap();
        assert_eq!(setup.name, name);
        assert_eq!(load(setup.to_toml()).unwrap(), setup);
    }
}

#[test]
fn a_data_file_is_found_from_where_it_was_named_and_stays_found() {
    let text = MINIMAL.replace("density = 1\npressure = 1", "file = 'start.h5'");
    let setup = Setup::from_toml(&text, "/project/a.toml", &[]).unwrap();
    assert_eq!(
        setup.initial.data,
        InitialData::File("/project/start.h5".into())
    );
    assert_eq!(load(setup.to_toml()).unwrap(), setup);

    let setup = Setup::load("two-species-sod", &strings(&["initial.file=1.50"])).unwrap();
    let here = std::path::absolute(Path::new("1.50")).unwrap();
    assert_eq!(setup.initial.data, InitialData::File(here));
    assert_eq!(load(setup.to_toml()).unwrap(), setup);
}
