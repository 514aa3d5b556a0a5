//! The report, in Markdown.

use crate::Args;
use crate::cases::Case;
use crate::check::verdict;
use crate::trial::Findings;

/// The text of the report on `results`, which are the first of `planned` cases.
pub(crate) fn write(args: &Args, results: &[(&Case, Findings)], planned: usize) -> String {
    let sizes = match (args.quick, args.published) {
        (true, _) => "quick",
        (_, true) => "published",
        _ => "default",
    };
    let passed = results
        .iter()
        .filter(|(_, findings)| findings.passed())
        .count();
    let mut opening = format!(
        "Fluxweave {}, {sizes} sizes: **{passed} of {planned} problems pass**.",
        env!("CARGO_PKG_VERSION")
    );
    if results.len() < planned {
        opening += &format!(" Only {} have been tried so far.", results.len());
    }
    if !args.set.is_empty() {
        opening += &format!(" Every run has `{}`.", args.set.join("`, `"));
    }
    let overview = results.iter().map(|(case, findings)| {
        [
            format!("[{0}](#{0})", case.name),
            verdict(findings.passed()).into(),
        ]
    });
    let mut parts = vec![
        format!(
            "# Verification\n\n{opening}\n\n\"The paper\" is Markert, Walch & Gassner (2022), arXiv:2112.11318.\n"
        ),
        table(["problem", "verdict"], overview),
    ];
    for (case, findings) in results {
        parts.push(format!("## {}\n\n{}\n", case.name, case.basis));
        let checks = findings.checks.iter();
        let rows = checks.map(|check| {
            [
                check.what.clone(),
                check.shown(),
                check.limit.to_string(),
                verdict(check.passes()).into(),
            ]
        });
        parts.push(table(["check", "measured", "limit", "verdict"], rows));
        parts.extend(
            findings
                .error
                .iter()
                .map(|error| format!("**{}**: {error}\n", verdict(false))),
        );
        parts.extend(findings.exhibits.iter().cloned());
        let commands: String = findings
            .runs
            .iter()
            .map(|arguments| command_line(arguments))
            .collect();
        parts.push(format!("```sh\n{commands}```\n"));
    }
    parts.join("\n")
}

pub(crate) fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let line = |cells: [String; N]| {
        format!(
            "| {} |\n",
            cells.map(|cell| cell.replace('|', "\\|")).join(" | ")
        )
    };
    [header.map(String::from), ["---"; N].map(String::from)]
        .into_iter()
        .chain(rows)
        .map(line)
        .collect()
}

fn command_line(arguments: &[String]) -> String {
    let quoted = |word: &String| match word
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "-_.=".contains(c))
    {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    format!(
        "fluxweave {}\n",
        arguments.iter().map(quoted).collect::<Vec<_>>().join(" ")
    )
}
