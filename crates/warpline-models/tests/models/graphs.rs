//! Random graphs, and shortest paths computed without the product's code.

use warpline::rand::{RngExt, SeedableRng, rngs::SmallRng};

pub struct Graph {
    pub nodes: usize,
    pub directed: bool,
    links: Vec<(usize, usize, f64)>,
}

impl Graph {
    /// Few distinct delays make ties common. Every node has a self loop, which puts it in the file.
    pub fn random(seed: u64, nodes: usize, links: usize, directed: bool) -> Self {
        const DELAYS: [f64; 6] = [0.0, 0.1, 0.2, 1.0, 1.0, 2.5];
        let mut random = SmallRng::seed_from_u64(seed);
        let mut below = |bound| random.random_range(0..bound);
        let loops = (0..nodes).map(|node| (node, node, 1.0));
        let others = (0..links).map(|_| (below(nodes), below(nodes), DELAYS[below(DELAYS.len())]));
        Self { nodes, directed, links: loops.chain(others).collect() }
    }

    pub fn edge_list(&self) -> String {
        self.links.iter().map(|(from, to, delay)| format!("n{from} n{to} {delay}\n")).collect()
    }

    /// Dijkstra's algorithm, with each hop costing `extra_cost` more than its delay.
    pub fn distances(&self, source: usize, extra_cost: f64) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.nodes];
        distances[source] = 0.0;
        let mut open: Vec<usize> = (0..self.nodes).collect();
        loop {
            open.sort_by(|&left, &right| distances[right].total_cmp(&distances[left]));
            let Some(nearest) = open.pop() else { return distances };
            for &(from, to, delay) in &self.links {
                let through = distances[nearest] + delay + extra_cost;
                if from == nearest {
                    distances[to] = distances[to].min(through);
                } else if to == nearest && !self.directed {
                    distances[from] = distances[from].min(through);
                }
            }
        }
    }
}
