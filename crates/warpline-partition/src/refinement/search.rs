//! Fiduccia-Mattheyses local search, for any number of parts.
//!
//! A pass moves each vertex at most once, always making the best move that the limits allow, even
//! if it raises the cut. The moves after the lowest cut of the pass are then undone.

use super::queue::VertexQueue;
use super::{Move, Partition};

const MAX_PASSES: usize = 4;
/// A pass that lowers the cut by a smaller share than this is the last.
const MIN_IMPROVEMENT: f64 = 0.01;
/// The most moves that a pass makes without reaching a new lowest cut.
const MAX_FRUITLESS_MOVES: usize = 100;
/// If more than this share of the edge weight is cut, there is no structure to repay a search.
const UNSTRUCTURED_CUT: f64 = 0.3;
/// A graph with fewer edges than this is searched whatever its cut.
const MIN_UNSTRUCTURED_EDGES: usize = 2000;
/// A search of a longer boundary than this costs more time than its gain is worth.
const MAX_SEARCHED_BOUNDARY: usize = 50_000;

impl Partition<'_> {
    /// Lowers the cut without overloading any part.
    pub(super) fn refine(&mut self) {
        let mut cut = self.cut();
        let weight = self.connections.iter().map(|edges| f64::from(edges.total)).sum::<f64>() / 2.0;
        for _ in 0..MAX_PASSES {
            let boundary: Vec<u32> =
                self.graph.vertices().filter(|&vertex| self.is_on_boundary(vertex)).collect();
            let is_unstructured =
                self.graph.edge_count() > MIN_UNSTRUCTURED_EDGES && cut > UNSTRUCTURED_CUT * weight;
            if is_unstructured || boundary.len() > MAX_SEARCHED_BOUNDARY {
                return self.sweep(&boundary);
            }
            let gain = self.search(&boundary);
            if gain <= MIN_IMPROVEMENT * cut {
                return;
            }
            cut -= gain;
        }
    }

    /// Makes each move that lowers the cut at once, in the order of the ids. This needs no queue.
    fn sweep(&mut self, boundary: &[u32]) {
        for &vertex in boundary {
            if self.gain_bound(vertex) > 0.0
                && let Some(Move { to, gain }) = self.moves(vertex).fitting
                && gain > 0.0
            {
                self.move_vertex(vertex, to);
            }
        }
    }

    /// Makes one pass, and returns by how much it lowered the cut.
    fn search(&mut self, boundary: &[u32]) -> f64 {
        let graph = self.graph;
        let mut queue: VertexQueue = boundary.iter().map(|&v| (v, self.gain_bound(v))).collect();
        let mut has_moved = vec![false; graph.len()];
        // For each part, the vertices that would move there if it had room.
        let mut waiting: Vec<VertexQueue> = self.room.iter().map(|_| Default::default()).collect();
        let mut undo_log = Vec::new();
        let (mut total_gain, mut best_gain) = (0.0, 0.0);
        let max_fruitless =
            (graph.len() / 8).clamp(4, MAX_FRUITLESS_MOVES.max(boundary.len() / 16));
        // A hub is queued again for each neighbour that moves, so the edges read need a bound.
        let mut work_left = 8 * graph.edge_count() + 64;

        while let Some((vertex, queued_gain)) = queue.pop() {
            if has_moved[vertex as usize] {
                continue;
            }
            if self.gain_bound(vertex) < queued_gain {
                if self.is_on_boundary(vertex) {
                    queue.push(vertex, self.gain_bound(vertex));
                }
                continue;
            }
            work_left = work_left.saturating_sub(graph.degree(vertex));
            if work_left == 0 || undo_log.len() >= max_fruitless {
                break;
            }
            let moves = self.moves(vertex);
            let Some(Move { to, gain }) = moves.fitting else {
                if let Some(Move { to, gain }) = moves.blocked {
                    waiting[to as usize].push(vertex, gain);
                }
                continue;
            };
            if gain < queued_gain {
                queue.push(vertex, gain);
                continue;
            }

            let from = self.part(vertex);
            self.move_vertex(vertex, to);
            has_moved[vertex as usize] = true;
            undo_log.push((vertex, from));
            total_gain += f64::from(gain);
            if total_gain > best_gain {
                best_gain = total_gain;
                undo_log.clear();
            }
            for &(neighbour, _) in graph.neighbours(vertex) {
                if self.part(neighbour) != to && !has_moved[neighbour as usize] {
                    queue.push(neighbour, self.gain_bound(neighbour));
                }
            }
            for (waiter, gain) in (0..2).map_while(|_| waiting[from as usize].pop()) {
                queue.push(waiter, gain);
            }
        }
        undo_log.into_iter().rev().for_each(|(vertex, from)| self.move_vertex(vertex, from));
        best_gain
    }
}
