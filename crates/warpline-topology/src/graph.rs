//! A stored graph, in compressed sparse row form.

use std::collections::HashMap;
use std::path::PathBuf;

use crate::error::TopologyError;
use crate::link::Link;
use crate::names::Names;
use crate::suggest;

/// A graph that is still being put together.
#[derive(Clone, Debug, Default)]
pub(super) struct GraphBuilder {
    pub names: Names,
    links: Vec<(u32, Link)>,
}

impl GraphBuilder {
    /// Adds a link. The caller has checked that `delay` is finite and not negative.
    pub fn link(&mut self, from: u32, to: u32, delay: f64, directed: bool) {
        // -0.0 would print oddly and would not merge with 0.0.
        let delay = delay.abs();
        self.links.push((from, Link { to, delay }));
        if !directed {
            self.links.push((to, Link { to: from, delay }));
        }
    }

    /// Orders each node's links, and merges those with the same ends and delay.
    pub fn finish(mut self) -> Graph {
        // Floats that are not negative order as their bits do.
        self.links.sort_unstable_by_key(|(from, link)| (*from, link.to, link.delay.to_bits()));
        self.links.dedup();
        let mut starts = vec![0; self.names.count() as usize + 1];
        for (from, _) in &self.links {
            starts[*from as usize + 1] += 1;
        }
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut links: Vec<Link> = self.links.into_iter().map(|(_, link)| link).collect();
        links.shrink_to_fit();
        let min_delay = links.iter().map(|link| link.delay).reduce(f64::min);
        Graph { names: self.names, starts, links, min_delay, ..Graph::default() }
    }
}

#[derive(Debug, Default)]
pub(super) struct Graph {
    pub names: Names,
    /// Node `n` has `links[starts[n]..starts[n + 1]]`.
    starts: Vec<usize>,
    links: Vec<Link>,
    pub min_delay: Option<f64>,
    /// Other names that `find` accepts: the ids of labelled nodes, and labels that nodes share.
    pub aliases: HashMap<String, Vec<u32>>,
    pub path: Option<PathBuf>,
    pub summary: Option<String>,
    pub warnings: Vec<String>,
}

impl Graph {
    #[inline]
    pub fn links(&self, node: u32) -> &[Link] {
        &self.links[self.starts[node as usize]..self.starts[node as usize + 1]]
    }

    pub fn find(&self, name: &str) -> Result<u32, TopologyError> {
        let trimmed = name.trim();
        if let Some(node) = self.names.node(name).or_else(|| self.names.node(trimmed)) {
            return Ok(node);
        }
        match self.aliases.get(trimmed).map(Vec::as_slice) {
            Some(&[node]) => Ok(node),
            Some(nodes) => Err(TopologyError::AmbiguousNode {
                name: name.to_owned(),
                path: self.path.clone(),
                candidates: nodes.iter().map(|&node| self.names.name(node).to_owned()).collect(),
            }),
            None => Err(TopologyError::UnknownNode {
                name: name.to_owned(),
                path: self.path.clone(),
                suggestions: suggest::close_names(trimmed, self.names.iter()),
                examples: self.names.iter().take(3).map(str::to_owned).collect(),
            }),
        }
    }
}
