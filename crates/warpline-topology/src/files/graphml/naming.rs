//! Unique names for nodes whose labels may be missing or repeated.

use std::collections::HashMap;

use super::document::Label;
use crate::names::Names;

/// Names each node by its label, by `label (id)` if the label is shared, or by its id if it has
/// none. Also gives the aliases: each shared label, and each id that is not one of those.
pub(super) fn name_nodes(
    ids: &Names,
    labels: &[Option<Label>],
) -> (Names, HashMap<String, Vec<u32>>) {
    let nodes = || ids.iter().zip(labels).zip(0..);
    let mut claims: HashMap<&str, Vec<u32>> = HashMap::new();
    for ((id, label), node) in nodes() {
        claims.entry(label.as_ref().map_or(id, |label| &label.text)).or_default().push(node);
    }
    let mut names = Names::default();
    let mut aliases = HashMap::new();
    for ((id, label), node) in nodes() {
        match label {
            None => names.intern(id),
            Some(label) if claims[label.text.as_str()].len() == 1 => names.intern(&label.text),
            Some(label) => {
                let mut name = format!("{} ({id})", label.text);
                while claims.contains_key(name.as_str()) || names.node(&name).is_some() {
                    name += &format!(" ({node})");
                }
                names.intern(&name)
            }
        };
        aliases.insert(id.to_owned(), vec![node]);
    }
    let shared = claims.into_iter().filter(|(_, nodes)| nodes.len() > 1);
    aliases.extend(shared.map(|(label, nodes)| (label.to_owned(), nodes)));
    (names, aliases)
}
