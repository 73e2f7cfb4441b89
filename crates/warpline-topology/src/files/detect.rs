//! Detecting a file's format.
//!
//! The content decides wherever it can. The extension counts only for formats that have no mark
//! of their own and can look exactly like an edge list.

use std::path::Path;

use super::diagnostics::Warnings;
use super::numbered::{dimacs, konect, matrix_market, metis, pajek};
use super::options::ReadOptions;
use super::{dot, gml, tgf};
use crate::format::Format;
use crate::problem::FileProblem;

/// Returns [`Format::EdgeList`] for any table, an adjacency matrix included. A known format that
/// has no reader is refused by name, because some would pass for edge lists and give nonsense.
pub(super) fn format(
    text: &str,
    path: &Path,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Format, FileProblem> {
    // Unless it is bipartite, a KONECT file is also a valid edge list, whose columns can be chosen.
    let chooses_columns = options.weight.is_some() || options.describes_table();
    match marked_format(text) {
        Some(Format::Konect) if chooses_columns && !konect::is_bipartite(text) => {
            return Ok(Format::EdgeList);
        }
        Some(format) => return Ok(format),
        None => {}
    }
    let extension = extension(path);
    if let Some(other) = format_without_reader(text, &extension) {
        return Err(FileProblem::OtherFormat(other));
    }
    Ok(if options.describes_table() {
        Format::EdgeList
    } else if extension == "tgf" || tgf::matches(text) {
        Format::Tgf
    } else if extension == "metis" || metis::matches(text, extension == "graph", options, warnings)
    {
        Format::Metis
    } else if extension == "mtx" && matrix_market::matches_without_banner(text) {
        Format::MatrixMarket
    } else {
        Format::EdgeList
    })
}

/// The format, if the text starts with its banner or keyword.
fn marked_format(text: &str) -> Option<Format> {
    type Test = fn(&str) -> bool;
    let tests: [(Test, Format); 7] = [
        (is_xml, Format::Graphml),
        (matrix_market::matches, Format::MatrixMarket),
        (konect::matches, Format::Konect),
        (pajek::matches, Format::Pajek),
        (dimacs::matches, Format::Dimacs),
        (gml::matches, Format::Gml),
        (dot::matches, Format::Dot),
    ];
    tests.into_iter().find_map(|(matches, format)| matches(text).then_some(format))
}

fn is_xml(text: &str) -> bool {
    // An edge list may start with a name such as `<a>`, but it closes no tags.
    let markup = ["<?", "<!", "<graphml", "</", "/>"];
    text.trim_start().starts_with('<') && markup.iter().any(|mark| text.contains(mark))
}

/// The extension in lower case, ignoring a final `.gz`.
fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let parts = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.');
    parts.map_or("", |(_, extension)| extension).to_owned()
}

/// The name of the text's format, if it is a known one that cannot be read.
fn format_without_reader(text: &str, extension: &str) -> Option<&'static str> {
    /// How each format starts, in lower case and without white space or comments.
    const OPENINGS: &[(&[&str], &str)] = &[
        (&["{\"", "[{", "[[", "[\""], "JSON"),
        (&["dln=", "dl,n=", "dlnr=", "dlformat="], "a UCINET DL file"),
        (&["nodedef>"], "a GDF file"),
        (&["*nodedata", "*tiedata"], "a VNA file"),
        (&["leda.graph"], "a LEDA graph"),
        (&["(tlp\""], "a Tulip file"),
        (&[">>graph6<<", ">>sparse6<<", ">>digraph6<<"], "a graph6 or sparse6 file"),
        (&["33d32945"], "a SteinLib file"),
        (&["@nodeslabel"], "a LEMON graph"),
    ];
    let start = text.trim_start().chars().take(2048).collect::<String>().to_lowercase();
    let lines = start.lines().map(str::trim).filter(|line| !line.starts_with(['#', '%', '/']));
    let squeezed: String = lines.flat_map(str::split_whitespace).collect();
    let opens_with = |openings: &[&str]| openings.iter().any(|text| squeezed.starts_with(text));
    if let Some((_, name)) = OPENINGS.iter().find(|(openings, _)| opens_with(openings)) {
        return Some(name);
    }
    // NetworkX starts an adjacency list with the command line and the time, as comments.
    let networkx = start.lines().nth(1).is_some_and(|line| line.starts_with("# gmt "));
    match extension {
        _ if squeezed.starts_with("name:") && squeezed.contains("dimension:") => {
            Some("a TSPLIB file")
        }
        _ if networkx => Some("an adjacency list"),
        "adjlist" => Some("an adjacency list"),
        _ if is_lgl(&start) => Some("an LGL file"),
        "lgl" => Some("an LGL file"),
        "sif" => Some("a Cytoscape SIF file"),
        "hgr" => Some("an hMETIS hypergraph"),
        _ => None,
    }
}

/// Whether the text is blocks of `# NODE` and lines of `NEIGHBOUR [WEIGHT]`. Unlike comments that
/// head a node's links, such a line names a node that is a neighbour elsewhere and not below it.
fn is_lgl(start: &str) -> bool {
    let lines: Vec<Vec<&str>> =
        start.lines().map(|line| line.split_whitespace().collect()).collect();
    let is_heading = |words: &[&str]| words.len() == 2 && words[0] == "#";
    let is_neighbour = |name: &&str| lines.iter().any(|words| words.first() == Some(name));
    let blocks = || lines.windows(2).filter(|pair| is_heading(&pair[0]));
    start.starts_with("# ")
        && lines.iter().all(|words| words.len() <= 2)
        && blocks().count() >= 2
        && blocks().all(|pair| pair[1].first() != Some(&pair[0][1]))
        && blocks().any(|pair| is_neighbour(&pair[0][1]))
}
