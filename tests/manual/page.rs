//! The fenced blocks of a Markdown page.

pub struct Block {
    pub line: usize,
    pub language: String,
    pub comment: String,
    pub text: String,
}

pub fn blocks(page: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().enumerate();
    let mut previous = "";
    while let Some((index, line)) = lines.next() {
        if let Some((indent, language)) = line
            .split_once("```")
            .filter(|parts| parts.0.trim().is_empty())
        {
            let body = lines
                .by_ref()
                .map(|(_, line)| line)
                .take_while(|line| line.trim() != "```");
            let comment = previous
                .trim()
                .strip_prefix("<!--")
                .and_then(|rest| rest.strip_suffix("-->"));
            blocks.push(Block {
                line: index + 1,
                language: language.trim().into(),
                comment: comment.unwrap_or_default().trim().into(),
                text: body
                    .map(|line| format!("{}\n", line.strip_prefix(indent).unwrap_or(line)))
                    .collect(),
            });
        }
        previous = line;
    }
    blocks
}
