//! Unique names for nodes whose labels may be missing or repeated.

use std::collections::HashMap;

use crate::names::Names;
use crate::problem::FileProblem;

/// Adds a node with this `id`, which must be new and printable.
pub(super) fn declare(ids: &mut Names, id: &str) -> Result<u32, FileProblem> {
    if id.contains(char::is_control) {
        Err(FileProblem::InvalidName(id.to_owned()))
    } else if ids.node(id).is_some() {
        Err(FileProblem::DuplicateNode(id.to_owned()))
    } else {
        Ok(ids.intern(id))
    }
}

/// `text` with single spaces between its words, so that it prints on one line. `None` if blank.
pub(super) fn label(text: &str) -> Option<String> {
    let words = text.split(|gap: char| gap.is_whitespace() || gap.is_control());
    let label = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    (!label.is_empty()).then_some(label)
}

/// Names each node by its label, by `label (id)` if the label is shared, or by its id if it has
/// none. Also returns the other names that `find` accepts, each with its nodes: the ids, and the
/// shared labels.
pub(super) fn name_nodes(
    ids: &Names,
    labels: &[Option<String>],
) -> (Names, HashMap<String, Vec<u32>>) {
    let nodes = || ids.iter().zip(labels).zip(0..);
    let mut nodes_by_label: HashMap<&str, Vec<u32>> = HashMap::new();
    for ((id, label), node) in nodes() {
        nodes_by_label.entry(label.as_deref().unwrap_or(id)).or_default().push(node);
    }
    let mut names = Names::default();
    let mut aliases = HashMap::new();
    for ((id, label), node) in nodes() {
        match label {
            None => names.intern(id),
            Some(label) if nodes_by_label[label.as_str()].len() == 1 => names.intern(label),
            Some(label) => {
                let mut name = format!("{label} ({id})");
                while nodes_by_label.contains_key(name.as_str()) || names.node(&name).is_some() {
                    name += &format!(" ({node})");
                }
                names.intern(&name)
            }
        };
        aliases.insert(id.to_owned(), vec![node]);
    }
    let shared = nodes_by_label.into_iter().filter(|(_, nodes)| nodes.len() > 1);
    aliases.extend(shared.map(|(label, nodes)| (label.to_owned(), nodes)));
    (names, aliases)
}
