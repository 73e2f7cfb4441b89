//! An undirected weighted graph in compressed sparse rows, built from edge samples.

use std::ops::Range;

/// Weights are capped here, so that their sums stay finite.
const MAX_WEIGHT: f32 = 1e25;

/// One sample of the traffic between two vertices.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// One end.
    pub from: u32,
    /// The other end.
    pub to: u32,
    /// What it costs to put the two ends in different parts.
    pub weight: f32,
}

/// The far end of an edge, and the edge's weight, which is positive.
pub(crate) type Neighbour = (u32, f32);

/// A graph with no self-loops and no repeated edges. Each edge is listed at both its ends.
pub(crate) struct Graph {
    pub(crate) loads: Vec<u32>,
    /// Vertex `v` has the entries `starts[v]..starts[v + 1]` of `neighbours`.
    starts: Vec<u32>,
    neighbours: Vec<Neighbour>,
}

impl Graph {
    /// Merges repeated samples into edges, in linear time.
    pub(crate) fn from_samples(loads: Vec<u32>, samples: &[Edge]) -> Self {
        assert!(samples.len() < 1 << 31, "a graph takes fewer than 2^31 edge samples");
        let (mut starts, mut higher) = group_by_lower_end(loads.len(), samples);
        merge_repeats(&mut starts, &mut higher);
        let (starts, neighbours) = list_at_both_ends(&starts, &higher);
        Self { loads, starts, neighbours }
    }

    /// Returns the graph among the vertices `kept`, which are renumbered in that order.
    pub(crate) fn subgraph(&self, kept: &[u32]) -> Self {
        let mut new_ids = vec![u32::MAX; self.len()];
        for (new_id, &vertex) in kept.iter().enumerate() {
            new_ids[vertex as usize] = new_id as u32;
        }
        let mut neighbours = Vec::with_capacity(kept.iter().map(|&v| self.degree(v)).sum());
        let mut starts = Vec::with_capacity(kept.len() + 1);
        starts.push(0);
        for &vertex in kept {
            let renumbered = self.neighbours(vertex).iter().map(|n| (new_ids[n.0 as usize], n.1));
            neighbours.extend(renumbered.filter(|&(to, _)| to != u32::MAX));
            starts.push(neighbours.len() as u32);
        }
        Self { loads: kept.iter().map(|&vertex| self.load(vertex)).collect(), starts, neighbours }
    }

    /// Drops all vertices but `kept`, in place, and renumbers those. They must be ascending, and
    /// include every vertex with an edge.
    pub(crate) fn drop_isolated(&mut self, kept: &[u32]) {
        if kept.len() == self.len() {
            return;
        }
        let mut new_ids = vec![0; self.len()];
        for (new_id, &vertex) in kept.iter().enumerate() {
            new_ids[vertex as usize] = new_id as u32;
            self.loads[new_id] = self.loads[vertex as usize];
            self.starts[new_id] = self.starts[vertex as usize];
        }
        self.loads.truncate(kept.len());
        self.starts.truncate(kept.len());
        self.starts.push(self.neighbours.len() as u32);
        self.neighbours.iter_mut().for_each(|(to, _)| *to = new_ids[*to as usize]);
    }

    pub(crate) fn len(&self) -> usize {
        self.loads.len()
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.neighbours.len() / 2
    }

    pub(crate) fn vertices(&self) -> Range<u32> {
        0..self.len() as u32
    }

    pub(crate) fn total_load(&self) -> u32 {
        self.loads.iter().sum()
    }

    #[inline]
    pub(crate) fn load(&self, vertex: u32) -> u32 {
        self.loads[vertex as usize]
    }

    #[inline]
    pub(crate) fn degree(&self, vertex: u32) -> usize {
        row(&self.starts, vertex as usize).len()
    }

    #[inline]
    pub(crate) fn neighbours(&self, vertex: u32) -> &[Neighbour] {
        &self.neighbours[row(&self.starts, vertex as usize)]
    }
}

#[inline]
fn row(starts: &[u32], vertex: usize) -> Range<usize> {
    starts[vertex] as usize..starts[vertex + 1] as usize
}

/// Replaces each count by the sum of the counts up to and including it, and returns the total.
fn accumulate(counts: &mut [u32]) -> usize {
    let mut total = 0;
    for count in counts {
        total += *count;
        *count = total;
    }
    total as usize
}

/// A counting sort. Returns the rows' starts, and in each vertex's row its samples' higher ends.
fn group_by_lower_end(vertices: usize, samples: &[Edge]) -> (Vec<u32>, Vec<Neighbour>) {
    let mut starts = vec![0; vertices + 1];
    for &Edge { from, to, .. } in samples {
        let higher = from.max(to) as usize;
        assert!(higher < vertices, "an edge names vertex {higher}, but there are {vertices}");
        starts[from.min(to) as usize] += 1;
    }
    let mut higher = vec![(0, 0.0); accumulate(&mut starts)];
    for &Edge { from, to, weight } in samples {
        let start = &mut starts[from.min(to) as usize];
        *start -= 1;
        higher[*start as usize] = (from.max(to), weight);
    }
    (starts, higher)
}

/// Adds up the samples of each edge in place, and drops self-loops and unusable weights.
fn merge_repeats(starts: &mut [u32], higher: &mut Vec<Neighbour>) {
    let vertices = starts.len() - 1;
    let mut sums = WeightSums::new(vertices);
    let mut len = 0;
    for vertex in 0..vertices {
        let samples = higher[row(starts, vertex)].iter().copied();
        let usable = samples.filter(|&(to, weight)| weight > 0.0 && to as usize != vertex);
        starts[vertex] = len as u32;
        sums.add_all(usable);
        sums.drain(|to, weight| {
            higher[len] = (to, if weight < MAX_WEIGHT { weight } else { MAX_WEIGHT });
            len += 1;
        });
    }
    starts[vertices] = len as u32;
    higher.truncate(len);
}

/// Turns rows that list each edge at its lower end into rows that list it at both.
fn list_at_both_ends(higher_starts: &[u32], higher: &[Neighbour]) -> (Vec<u32>, Vec<Neighbour>) {
    let mut starts: Vec<u32> = higher_starts.windows(2).map(|w| w[1] - w[0]).chain([0]).collect();
    higher.iter().for_each(|&(to, _)| starts[to as usize] += 1);
    let mut neighbours = vec![(0, 0.0); accumulate(&mut starts)];
    for vertex in 0..starts.len() - 1 {
        for &(to, weight) in &higher[row(higher_starts, vertex)] {
            starts[vertex] -= 1;
            neighbours[starts[vertex] as usize] = (to, weight);
            starts[to as usize] -= 1;
            neighbours[starts[to as usize] as usize] = (vertex as u32, weight);
        }
    }
    (starts, neighbours)
}

/// Sums of positive weights by key, in a plain array that is cleared by visiting the keys used.
pub(crate) struct WeightSums {
    sums: Vec<f32>,
    keys: Vec<u32>,
    used: usize,
}

impl WeightSums {
    pub(crate) fn new(keys: usize) -> Self {
        Self { sums: vec![0.0; keys], keys: vec![0; keys + 1], used: 0 }
    }

    #[inline]
    pub(crate) fn add_all(&mut self, weights: impl Iterator<Item = (u32, f32)>) {
        let mut used = self.used;
        for (key, weight) in weights {
            // Whether a key is new cannot be predicted, so it is always written and then counted.
            let sum = &mut self.sums[key as usize];
            self.keys[used] = key;
            used += usize::from(sum.to_bits() == 0);
            *sum += weight;
        }
        self.used = used;
    }

    /// Hands over each key with its sum, and clears them.
    #[inline]
    pub(crate) fn drain(&mut self, mut take: impl FnMut(u32, f32)) {
        for &key in &self.keys[..std::mem::take(&mut self.used)] {
            take(key, std::mem::take(&mut self.sums[key as usize]));
        }
    }
}
