//! Which nodes keep which keys.

use super::Parameters;

/// Each node is the primary of one range of keys, and the nodes after it keep the other copies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ring {
    nodes: u32,
    replication: u32,
    /// The number of keys that each node is the primary of.
    range: u32,
}

impl Ring {
    pub(super) fn new(parameters: &Parameters) -> Self {
        let &Parameters { nodes, replication, keys_per_node, .. } = parameters;
        Self { nodes, replication, range: keys_per_node }
    }

    /// How many keys each node keeps.
    pub(super) fn slots(self) -> u32 {
        self.replication * self.range
    }

    pub(super) fn owners(self, key: u32) -> impl Iterator<Item = u32> + Clone {
        let primary = key / self.range;
        (primary..primary + self.replication).map(move |node| node % self.nodes)
    }

    /// The nodes that keep any of `keys`, in order.
    pub(super) fn participants(self, keys: &[u32]) -> impl Iterator<Item = u32> {
        let mut takes_part = vec![false; self.nodes as usize];
        for node in keys.iter().flat_map(|&key| self.owners(key)) {
            takes_part[node as usize] = true;
        }
        (0..self.nodes).filter(move |&node| takes_part[node as usize])
    }

    /// Returns the slots in `node`'s store for those of `keys` that it keeps.
    pub(super) fn slots_of(self, node: u32, keys: &[u32]) -> impl Iterator<Item = u32> {
        let first = (node + 1 + self.nodes - self.replication) % self.nodes * self.range;
        let all = self.nodes * self.range;
        let distance = move |&key: &u32| if key < first { key + all - first } else { key - first };
        keys.iter().map(distance).filter(move |&slot| slot < self.slots())
    }
}
