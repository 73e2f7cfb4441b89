//! Telling formats apart by content, since file extensions say little.

use super::FileProblem;

pub(super) enum Format {
    EdgeList,
    Xml,
}

/// Other graph formats are refused by name: some would pass for edge lists and give nonsense.
pub(super) fn detect(text: &str) -> Result<Format, FileProblem> {
    let text = text.trim_start();
    // An edge list may start with a name such as `<a>`, but it closes no tags.
    let markup = ["<?", "<!", "<graphml", "</", "/>"];
    if text.starts_with('<') && markup.iter().any(|mark| text.contains(mark)) {
        return Ok(Format::Xml);
    }
    let start = text.chars().take(512).collect::<String>().to_lowercase();
    let lines = || start.lines().map(str::trim).filter(|line| !line.starts_with(['#', '%', '/']));
    let words: Vec<&str> = lines().flat_map(str::split_whitespace).collect();
    let squeezed = words.concat();
    let other = if start.starts_with("%%matrixmarket") {
        "a Matrix Market file"
    } else if matches!(words.first(), Some(&("*vertices" | "*network"))) {
        "a Pajek file"
    } else if words.windows(2).any(|pair| pair == ["graph", "["]) {
        "GML"
    } else if ["graph", "digraph", "strict"].iter().any(|word| squeezed.starts_with(word))
        && words.iter().take(4).any(|word| word.ends_with('{'))
    {
        "a Graphviz file"
    } else if ["{\"", "[{", "[["].iter().any(|opening| squeezed.starts_with(opening)) {
        "JSON"
    } else {
        return Ok(Format::EdgeList);
    };
    Err(FileProblem::OtherFormat(other))
}
