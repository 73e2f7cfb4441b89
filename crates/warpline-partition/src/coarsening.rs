//! Shrinking a graph by contracting small clusters of vertices.
//!
//! The clusters come from one round of size-constrained label propagation. On a power-law graph
//! that leaves most neighbours of a hub alone, because the hub's cluster is soon full. Those are
//! clustered with each other instead (two-hop clustering).

use crate::graph::{Edge, Graph, WeightSums};
use crate::random::Random;

/// A graph with more vertices than this takes larger clusters, to save levels.
const LARGE_GRAPH: usize = 10_000;
/// Fewer edges than this are cheap enough to keep them all.
const MIN_EDGES_TO_THIN: usize = 16_384;
/// With fewer edges than this for each coarse vertex, a sample of them would fall apart.
const MIN_DENSITY_TO_THIN: usize = 10;
/// More edges than this take so long that they are thinned whatever their density.
const MAX_EDGES_TO_KEEP: usize = 1 << 20;
const NONE: u32 = u32::MAX;

/// A coarser graph, and for each vertex of the finer one the coarse vertex that contains it.
pub(crate) struct Level {
    pub(crate) graph: Graph,
    pub(crate) coarse_ids: Vec<u32>,
    /// Whether the coarser graph has only a sample of the edges between clusters.
    pub(crate) is_thinned: bool,
}

/// Contracts clusters of at most `max_load`. Returns `None` if that hardly shrinks the graph.
pub(crate) fn coarsen(graph: &Graph, max_load: u32, random: &mut Random) -> Option<Level> {
    let Clustering { mut labels, clusters, .. } = Clustering::find(graph, max_load, random);
    let mut loads = Vec::new();
    let mut ids = vec![NONE; graph.len()];
    for (id, cluster) in ids.iter_mut().zip(&clusters).filter(|(_, cluster)| cluster.size > 0) {
        *id = loads.len() as u32;
        loads.push(cluster.load);
    }
    if loads.len() * 10 > graph.len() * 8 {
        return None;
    }
    labels.iter_mut().for_each(|label| *label = ids[*label as usize]);
    let mut edges = edges_between_clusters(graph, &labels);
    let affordable =
        (MIN_DENSITY_TO_THIN * loads.len()).clamp(MIN_EDGES_TO_THIN, MAX_EDGES_TO_KEEP);
    let is_thinned = edges.len() > affordable.max(graph.edge_count() * 2 / 3);
    if is_thinned {
        thin(&mut edges, random);
    }
    Some(Level { graph: Graph::from_samples(loads, &edges), coarse_ids: labels, is_thinned })
}

fn edges_between_clusters(graph: &Graph, labels: &[u32]) -> Vec<Edge> {
    let mut edges = vec![Edge { from: 0, to: 0, weight: 0.0 }; graph.edge_count() + 1];
    let mut len = 0;
    for (vertex, &from) in graph.vertices().zip(labels) {
        for &(neighbour, weight) in graph.neighbours(vertex) {
            // Writing always and counting sometimes avoids a branch that cannot be predicted.
            let to = labels[neighbour as usize];
            edges[len] = Edge { from, to, weight };
            len += usize::from(from < to);
        }
    }
    edges.truncate(len);
    edges
}

/// Keeps at most about a third of the edges, the heavy ones by preference, such that every cut
/// keeps its expected weight. Without this, each level of a graph with no locality costs as much as
/// the first, because its edges do not merge.
fn thin(edges: &mut Vec<Edge>, random: &mut Random) {
    let total: f64 = edges.iter().map(|edge| f64::from(edge.weight)).sum();
    let threshold = (3.0 * total / edges.len() as f64) as f32;
    let mut len = 0;
    for index in 0..edges.len() {
        let edge = edges[index];
        edges[len] = Edge { weight: edge.weight.max(threshold), ..edge };
        len += usize::from(edge.weight > threshold * random.uniform());
    }
    edges.truncate(len);
}

#[derive(Clone, Copy)]
struct Cluster {
    load: u32,
    size: u32,
}

struct Clustering {
    /// Each vertex's cluster, which is named after its first member.
    labels: Vec<u32>,
    clusters: Vec<Cluster>,
    max: Cluster,
}

impl Clustering {
    fn find(graph: &Graph, max_load: u32, random: &mut Random) -> Self {
        let mut clustering = Self {
            labels: graph.vertices().collect(),
            clusters: graph.loads.iter().map(|&load| Cluster { load, size: 1 }).collect(),
            max: Cluster { load: max_load, size: if graph.len() > LARGE_GRAPH { 12 } else { 4 } },
        };
        let left_alone = clustering.join_neighbours(graph, random);
        if left_alone.len() * 8 > graph.len() {
            clustering.join_two_hops(&left_alone);
        }
        clustering
    }

    /// Lets each vertex that is still alone join the cluster with room that it is most strongly
    /// connected to. Returns those that found none, each with the cluster that it would have liked.
    fn join_neighbours(&mut self, graph: &Graph, random: &mut Random) -> Vec<(u32, u32)> {
        let mut sums = WeightSums::new(graph.len());
        let mut left_alone = Vec::new();
        // Going by id reads the edges in the order of memory.
        let first = random.below(graph.len());
        for vertex in (first..graph.len() as u32).chain(0..first) {
            if self.clusters[vertex as usize].size != 1 {
                continue;
            }
            sums.add_all(graph.neighbours(vertex).iter().map(|n| (self.labels[n.0 as usize], n.1)));
            let (mut best, mut favourite) = ((NONE, 0.0), (graph.len() as u32, 0.0));
            let load = graph.load(vertex);
            sums.drain(|label, weight| {
                let rating = if self.has_room(label, load) { weight } else { 0.0 };
                best = if rating > best.1 { (label, rating) } else { best };
                favourite = if weight > favourite.1 { (label, weight) } else { favourite };
            });
            // Joining over a far weaker edge would tie together vertices that belong apart.
            if best.0 != NONE && best.1 * 4.0 >= favourite.1 {
                self.join(vertex, best.0);
            } else {
                left_alone.push((vertex, favourite.0));
            }
        }
        left_alone
    }

    /// Clusters the lone vertices that have the same favourite cluster, or that have no edge.
    fn join_two_hops(&mut self, left_alone: &[(u32, u32)]) {
        let mut open_clusters = vec![NONE; self.labels.len() + 1];
        for &(vertex, favourite) in left_alone {
            let Cluster { load, size: 1 } = self.clusters[vertex as usize] else { continue };
            let open = &mut open_clusters[favourite as usize];
            if *open != NONE && self.has_room(*open, load) {
                self.join(vertex, *open);
            } else {
                *open = vertex;
            }
        }
    }

    #[inline]
    fn has_room(&self, label: u32, load: u32) -> bool {
        let cluster = self.clusters[label as usize];
        (cluster.size < self.max.size) & (cluster.load + load <= self.max.load)
    }

    /// Moves a vertex that is alone into the cluster `label`.
    #[inline]
    fn join(&mut self, vertex: u32, label: u32) {
        self.labels[vertex as usize] = label;
        self.clusters[vertex as usize].size = 0;
        self.clusters[label as usize].size += 1;
        self.clusters[label as usize].load += self.clusters[vertex as usize].load;
    }
}
