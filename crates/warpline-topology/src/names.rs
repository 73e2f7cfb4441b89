//! The two-way map between node numbers and names.

use std::collections::HashMap;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    by_node: Vec<Arc<str>>,
    by_name: HashMap<Arc<str>, u32>,
}

impl Names {
    #[inline]
    pub fn count(&self) -> u32 {
        self.by_node.len() as u32
    }

    pub fn name(&self, node: u32) -> &str {
        &self.by_node[node as usize]
    }

    pub fn node(&self, name: &str) -> Option<u32> {
        self.by_name.get(name).copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.by_node.iter().map(|name| &**name)
    }

    /// The node with this name, which takes the next number if it is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        self.node(name).unwrap_or_else(|| {
            let (node, name) = (self.count(), Arc::<str>::from(name));
            self.by_node.push(name.clone());
            self.by_name.insert(name, node);
            node
        })
    }
}
