//! METIS graphs: a line `NODES EDGES [FLAGS [WEIGHTS]]`, then one line of neighbours for each node.
//!
//! Each edge is listed at both of its ends, and a blank line is a node without neighbours. The
//! format has no keyword, so it is recognised by these counts agreeing with the file.

use super::record::{Record, add_numbered_nodes, all_records};
use crate::files::diagnostics::{ReadError, Warnings};
use crate::files::links::{Direction, LinkCollector, Parsed};
use crate::files::options::ReadOptions;
use crate::format::Format;
use crate::problem::FileProblem;

/// Whether the text is valid METIS, or has its shape and cannot be an edge list. A file that
/// `is_named_graph`, as METIS files usually are, may also have a wrong number of edges. Any other
/// file that is nearly METIS gets a warning.
pub(in crate::files) fn matches(
    text: &str,
    is_named_graph: bool,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> bool {
    let Ok((header, lines)) = Header::parse(text) else { return false };
    let is_integer = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let has_line_count = header.check_line_count(lines.clone()).is_ok();
    if !(has_line_count || is_named_graph)
        || !lines.clone().all(|record| record.rest.split_whitespace().all(is_integer))
    {
        return false;
    }
    let mut widths = lines.clone().map(|record| record.rest.split_whitespace().count());
    let may_be_edge_list = widths.clone().all(|width| matches!(width, 0 | 2 | 3));
    let first = widths.next();
    // Rows of one width are a table, however many columns it has.
    let may_be_table = may_be_edge_list
        || options.weight.is_some()
        || widths.all(|width| width == 0 || Some(width) == first);
    let neighbours = header.neighbours(lines);
    let has_edge_count = neighbours.as_ref().is_ok_and(|all| header.check_edge_count(all).is_ok());
    let flaw = match (neighbours, has_line_count, has_edge_count) {
        (Ok(_), true, true) if header.edges > 0 => {
            if may_be_edge_list {
                let message = "took the file for METIS, whose rules it follows; \
                               pass --topology-format edge-list if each line is a link";
                warnings.add(header.record.line, message);
            }
            return true;
        }
        (_, true, _) if header.edges > 0 && !may_be_table => return true,
        (Ok(all), ..) if all.is_empty() => return false,
        (Ok(_), true, _) if is_named_graph => return true,
        (Ok(_), true, _) => "the number of edges",
        (Ok(_), false, true) => "the number of nodes",
        (Err(_), true, _) if is_named_graph && header.nodes > 2 => "its lists of neighbours",
        _ => return false,
    };
    let message = format!(
        "took the file for an edge list, though it would be METIS but for {flaw}; \
         pass --topology-format metis to see what is wrong"
    );
    warnings.add(header.record.line, message);
    false
}

pub(in crate::files) fn read(
    text: &str,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Parsed, ReadError> {
    let (header, lines) = Header::parse(text)?;
    header.check_line_count(lines.clone())?;
    let neighbours = header.neighbours(lines)?;
    header.check_edge_count(&neighbours)?;
    let mut links = LinkCollector::new(Format::Metis, options);
    add_numbered_nodes(links.names(), "", header.nodes);
    for Neighbour { ends, weight, line } in neighbours {
        if ends[0] <= ends[1] {
            let delay = weight.filter(|_| !options.unweighted).map(|weight| weight as f64);
            links.add(ends, delay, Direction::BothWays, line as usize);
        }
    }
    links.finish("the edge weights", warnings)
}

struct Header<'a> {
    record: Record<'a>,
    nodes: u32,
    edges: usize,
    /// How many numbers describe the node itself, before its neighbours.
    node_values: usize,
    has_edge_weights: bool,
}

/// One mention of an edge, in the line of the node `ends[0]`.
struct Neighbour {
    ends: [u32; 2],
    weight: Option<usize>,
    line: u32,
}

impl<'a> Header<'a> {
    /// Returns the header and the lines after it.
    fn parse(text: &'a str) -> Result<(Self, impl Iterator<Item = Record<'a>> + Clone), ReadError> {
        let mut lines = all_records(text, Format::Metis);
        let mut record = lines.find(|record| !record.is_empty()).ok_or(FileProblem::Empty)?;
        let (nodes, edges) = (record.node_count(text)?, record.integer("the number of edges")?);
        // From the right, the digits say whether there are edge weights, node weights and node sizes.
        let flags = record.word();
        if flags.len() > 3 || flags.contains(|digit| digit != '0' && digit != '1') {
            return Err(record.expected("up to three flags, each 0 or 1", flags));
        }
        let flag = |position| flags.bytes().nth_back(position) == Some(b'1');
        let weights =
            if record.is_empty() { 1 } else { record.integer("the number of node weights")? };
        record.end()?;
        let node_values = if flag(1) { weights } else { 0 }.saturating_add(usize::from(flag(2)));
        Ok((Self { record, nodes, edges, node_values, has_edge_weights: flag(0) }, lines))
    }

    /// Fails unless each node has a line. Blank lines at the end may be missing or in excess.
    fn check_line_count(&self, lines: impl Iterator<Item = Record<'a>>) -> Result<(), ReadError> {
        let (mut all, mut used) = (0, 0);
        for record in lines {
            all += 1;
            used = if record.is_empty() { used } else { all };
        }
        // The last node's blank line has no line end if the file has none at its end.
        if (used..=all + 1).contains(&(self.nodes as usize)) {
            return Ok(());
        }
        Err(self.record.wrong_count("nodes", self.nodes as usize, used))
    }

    /// Reads all lines, and checks that each edge is listed at both ends with the same weight.
    fn neighbours(
        &self,
        lines: impl Iterator<Item = Record<'a>>,
    ) -> Result<Vec<Neighbour>, ReadError> {
        let mut all = Vec::new();
        for (from, mut record) in (0..self.nodes).zip(lines) {
            for _ in 0..self.node_values {
                record.integer("the node's size or weight")?;
            }
            while !record.is_empty() {
                let ends = [from, record.node(self.nodes)?];
                let weight = self.has_edge_weights.then(|| record.integer("an edge weight"));
                all.push(Neighbour { ends, weight: weight.transpose()?, line: record.line as u32 });
            }
        }
        let key = |neighbour: &Neighbour| (neighbour.ends, neighbour.weight);
        all.sort_unstable_by_key(key);
        for &Neighbour { ends: [from, to], weight, line } in &all {
            if all.binary_search_by_key(&([to, from], weight), key).is_err() {
                let (from, to) = (from + 1, to + 1);
                let same = if weight.is_some() { " with the same weight" } else { "" };
                let cause =
                    format!("node {from} lists node {to}, which does not list it back{same}");
                return Err(ReadError { line: Some(line as usize), ..self.record.error(cause) });
            }
        }
        Ok(all)
    }

    fn check_edge_count(&self, neighbours: &[Neighbour]) -> Result<(), ReadError> {
        match neighbours.len().div_ceil(2) {
            found if found == self.edges => Ok(()),
            found => Err(self.record.wrong_count("edges", self.edges, found)),
        }
    }
}
