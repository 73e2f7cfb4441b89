//! Evening out a partition that is in use, by moving few vertices.

use crate::graph::{Edge, Graph};
use crate::loads;
use crate::refinement::Partition;

/// The share by which a part's load may exceed what is right for it.
const TOLERANCE: f64 = 0.005;
/// Where nothing is known of the vertices, those with close numbers may be neighbours. So they move in pieces,
/// of which a part has about this many, unless a piece would be shorter than the second number.
const PIECES: (usize, usize) = (128, 8);

/// A graph whose partition is adjusted again and again.
pub struct Shifter {
    vertices: usize,
    /// Absent if all vertices have the same load, and no edges.
    graph: Option<Graph>,
}

impl Shifter {
    /// Takes loads and edges as [`partition`](crate::partition) does.
    pub fn new(loads: &[f32], edges: &[Edge]) -> Self {
        let graph = Graph::from_samples(loads::to_integers(loads), edges);
        Self { vertices: loads.len(), graph: Some(graph) }
    }

    /// For so many `vertices` of which nothing is known. It takes no memory.
    pub fn uniform(vertices: usize) -> Self {
        Self { vertices, graph: None }
    }

    /// For so many `vertices` of equal load, each of which is a neighbour of the next.
    pub fn path(vertices: usize) -> Self {
        let edges = (1..vertices as u32).map(|to| Edge { from: to - 1, to, weight: 1.0 });
        Self::new(&vec![1.0; vertices], &Vec::from_iter(edges))
    }

    fn load(&self, vertex: usize) -> f64 {
        self.graph.as_ref().map_or(1.0, |graph| graph.loads[vertex].into())
    }

    /// About how much work [`shift`](Self::shift) is, in vertices and edges.
    pub fn size(&self) -> usize {
        self.vertices + self.graph.as_ref().map_or(0, Graph::edge_count)
    }

    /// Changes `assignment` so that all parts take equally long, given the `times` that they take now.
    /// Parts may run at different speeds, and each keeps its number. The vertices that move are those
    /// that raise the cut least.
    ///
    /// # Panics
    ///
    /// If `assignment` names a part that has no time, or is not as long as the loads.
    pub fn shift(&self, mut assignment: Vec<u32>, times: &[f64]) -> Vec<u32> {
        assert_eq!(assignment.len(), self.vertices, "each vertex needs a part");
        let mut loads = vec![0.0; times.len()];
        for (vertex, &part) in assignment.iter().enumerate() {
            loads[part as usize] += self.load(vertex);
        }
        let targets = targets(&loads, times);
        let Some(graph) = self.graph.as_ref().filter(|graph| graph.edge_count() > 0) else {
            self.spread(&mut assignment, &loads, &targets);
            return assignment;
        };
        let limits = Vec::from_iter(targets.iter().map(|load| (load * (1.0 + TOLERANCE)) as u32));
        let mut partition = Partition::new(graph, assignment, &limits);
        partition.grow_from_boundary();
        partition.improve();
        partition.into_assignment()
    }

    /// With no edges, each part gives up vertices at even steps, and the others are filled in turn.
    fn spread(&self, assignment: &mut [u32], loads: &[f64], targets: &[f64]) {
        let surplus = |part: usize| loads[part] - targets[part];
        let shares = Vec::from_iter((0..loads.len()).map(|part| surplus(part) / loads[part]));
        let mut takers = (0..loads.len()).filter(|&part| surplus(part) < 0.0);
        let (mut owed, mut taker, mut room) = (vec![0.0; loads.len()], 0, 0.0);
        let piece = Some(self.vertices / loads.len() / PIECES.0);
        let piece = piece.filter(|&piece| piece >= PIECES.1 && self.graph.is_none()).unwrap_or(1);
        let mut left_in_piece = vec![0; loads.len()];
        for (vertex, part) in assignment.iter_mut().enumerate() {
            let (from, load) = (*part as usize, self.load(vertex));
            let (owed, left) = (&mut owed[from], &mut left_in_piece[from]);
            *owed += shares[from] * load;
            if *left == 0 && *owed >= piece as f64 * load / 2.0 && load > 0.0 {
                *left = piece;
            }
            if *left > 0 {
                if room <= 0.0 {
                    let Some(next) = takers.next() else { return };
                    (taker, room) = (next as u32, room - surplus(next));
                }
                (*part, *owed, *left, room) = (taker, *owed - load, *left - 1, room - load);
            }
        }
    }
}

/// The load that is right for each part. One with no load or no time is taken to be of mean speed.
fn targets(loads: &[f64], times: &[f64]) -> Vec<f64> {
    let total: f64 = loads.iter().sum();
    let mean = total / times.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let speed = |(&load, &time): (&f64, &f64)| match load > 0.0 && time > 0.0 {
        true => load / time / mean,
        false => 1.0,
    };
    let speeds = Vec::from_iter(loads.iter().zip(times).map(speed));
    let sum: f64 = speeds.iter().sum();
    speeds.iter().map(|speed| total * speed / sum).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes(assignment: &[u32]) -> Vec<usize> {
        let parts = 0..=*assignment.iter().max().unwrap();
        parts.map(|part| assignment.iter().filter(|&&it| it == part).count()).collect()
    }

    #[test]
    fn a_slow_part_of_a_ring_shrinks_at_its_ends() {
        let edge = |from| Edge { from, to: (from + 1) % 1000, weight: 1.0 };
        let shifter = Shifter::new(&[1.0; 1000], &Vec::from_iter((0..1000).map(edge)));
        let before = Vec::from_iter((0..1000).map(|vertex| vertex / 500));
        let after = shifter.shift(before.clone(), &[3.0, 2.0]);
        assert!((398..=402).contains(&sizes(&after)[0]), "{:?}", sizes(&after));
        assert_eq!((0..1000).filter(|&at| after[at] != after[(at + 1) % 1000]).count(), 2);
        assert!((0..1000).filter(|&at| after[at] != before[at]).count() < 130);
    }

    #[test]
    fn with_no_edges_only_the_surplus_moves() {
        let before = Vec::from_iter((0..1200).map(|vertex| vertex % 3));
        let after = Shifter::uniform(1200).shift(before.clone(), &[1.0, 2.0, 1.0]);
        for (size, right) in sizes(&after).into_iter().zip([480, 240, 480]) {
            assert!(size.abs_diff(right) <= 1, "{:?}", sizes(&after));
        }
        assert!(before.iter().zip(&after).all(|(before, after)| before == after || *before == 1));
    }

    #[test]
    fn many_unknown_vertices_move_in_pieces() {
        let before = Vec::from_iter((0..100_000).map(|vertex| vertex / 50_000));
        let after = Shifter::uniform(100_000).shift(before, &[3.0, 2.0]);
        assert!(sizes(&after)[0].abs_diff(40_000) < 400, "{:?}", sizes(&after));
        let borders = after.windows(2).filter(|pair| pair[0] != pair[1]).count();
        assert!((40..60).contains(&borders), "{borders}");
    }

    #[test]
    fn an_empty_part_gets_its_share() {
        let after = Shifter::new(&[1.0; 100], &[]).shift(vec![0; 100], &[5.0, 0.0]);
        assert_eq!(sizes(&after), [50, 50]);
    }
}
