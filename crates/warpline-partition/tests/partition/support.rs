//! Graphs to partition, and measures of the result.

use warpline_partition::{Edge, partition};

/// A linear congruential generator.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (((self.0 >> 32) * bound as u64) >> 32) as usize
    }
}

pub struct Traffic {
    pub loads: Vec<f32>,
    pub edges: Vec<Edge>,
}

impl Traffic {
    /// Draws edges between vertices whose ids are then shuffled. Each adds 1 to its sender's load.
    pub fn sample(
        vertices: usize,
        samples: usize,
        draw: impl Fn(&mut Random) -> (usize, usize),
    ) -> Self {
        let mut random = Random(1);
        let mut ids: Vec<u32> = (0..vertices as u32).collect();
        (1..vertices).for_each(|index| ids.swap(index, random.below(index + 1)));
        let mut traffic = Self { loads: vec![0.0; vertices], edges: Vec::new() };
        for _ in 0..samples {
            let (from, to) = draw(&mut random);
            traffic.loads[ids[from] as usize] += 1.0;
            traffic.edges.push(Edge { from: ids[from], to: ids[to], weight: 1.0 });
        }
        traffic
    }

    pub fn torus(side: usize, samples: usize) -> Self {
        Self::sample(side * side, samples, |random| {
            let (x, y) = (random.below(side), random.below(side));
            let (dx, dy) = [(1, 0), (side - 1, 0), (0, 1), (0, side - 1)][random.below(4)];
            (y * side + x, (y + dy) % side * side + (x + dx) % side)
        })
    }

    /// A graph grown by preferential attachment, in which each new vertex brings `links` edges.
    pub fn power_law(vertices: usize, links: usize, samples: usize) -> Self {
        let (mut random, mut ends) = (Random(2), vec![0, 1]);
        for vertex in (2..vertices).flat_map(|vertex| std::iter::repeat_n(vertex, links)) {
            ends.extend([vertex, ends[random.below(ends.len())]]);
        }
        Self::sample(vertices, samples, |random| {
            let end = random.below(ends.len());
            (ends[end], ends[end ^ 1])
        })
    }

    pub fn uniform(vertices: usize, samples: usize) -> Self {
        Self::sample(vertices, samples, |random| (random.below(vertices), random.below(vertices)))
    }

    pub fn split(&self, parts: usize, seed: u64) -> Split {
        let assignment = partition(&self.loads, &self.edges, parts, seed);
        assert_eq!(assignment.len(), self.loads.len());
        let mut loads = vec![0.0; parts];
        for (&part, &load) in assignment.iter().zip(&self.loads) {
            loads[part as usize] += f64::from(load);
        }
        let is_cut = |edge: &&Edge| assignment[edge.from as usize] != assignment[edge.to as usize];
        let weight = |edge: &Edge| f64::from(edge.weight);
        let cut = self.edges.iter().filter(is_cut).map(weight).sum::<f64>()
            / self.edges.iter().map(weight).sum::<f64>();
        let max_load = loads.iter().copied().fold(0.0, f64::max);
        let imbalance = max_load * parts as f64 / loads.iter().sum::<f64>() - 1.0;
        Split { assignment, parts, cut, max_load, imbalance }
    }
}

pub struct Split {
    pub assignment: Vec<u32>,
    parts: usize,
    /// The share of the edge weight that runs between parts.
    pub cut: f64,
    pub max_load: f64,
    /// The share by which the heaviest part exceeds the mean.
    pub imbalance: f64,
}

impl Split {
    #[track_caller]
    pub fn assert_balanced(&self) {
        assert!(self.imbalance < 0.0151, "{} parts: imbalance {}", self.parts, self.imbalance);
    }

    #[track_caller]
    pub fn assert_balanced_with_cut_below(&self, bound: f64) {
        self.assert_balanced();
        assert!(self.cut < bound, "{} parts: cut {}, not below {bound}", self.parts, self.cut);
    }

    /// Returns the fewest and the most of `vertices` that any part has.
    pub fn count_range(&self, vertices: impl Iterator<Item = usize>) -> (usize, usize) {
        let mut counts = vec![0; self.parts];
        vertices.for_each(|vertex| counts[self.assignment[vertex] as usize] += 1);
        (*counts.iter().min().unwrap(), *counts.iter().max().unwrap())
    }
}
