//! Moving vertices out of overloaded parts, those that harm the cut least first.

use super::queue::VertexQueue;
use super::{Move, Partition};

impl Partition<'_> {
    /// Moves vertices out of overloaded parts until there is none, or nothing fits elsewhere.
    pub(crate) fn rebalance(&mut self) {
        self.shed_load(false);
    }

    /// Like [`Self::rebalance`], but moves only the vertices that the boundary reaches. The parts
    /// with room therefore grow as connected regions.
    pub(crate) fn grow_from_boundary(&mut self) {
        self.shed_load(true);
    }

    fn shed_load(&mut self, is_boundary_only: bool) {
        let mut overloaded_parts = self.room.iter().filter(|&&room| room < 0).count();
        if overloaded_parts == 0 {
            return;
        }
        let graph = self.graph;
        let mut queue: VertexQueue = graph
            .vertices()
            .filter(|&v| (!is_boundary_only || self.is_on_boundary(v)) && self.should_leave(v))
            .map(|vertex| (vertex, self.priority(vertex, self.gain_bound(vertex))))
            .collect();
        let mut roomiest = RoomiestPart { part: 0, is_outdated: true };
        while let Some((vertex, queued_priority)) = queue.pop() {
            if !self.should_leave(vertex) {
                continue;
            }
            let moves = self.moves(vertex);
            let elsewhere = || {
                let to = roomiest.find(graph.load(vertex), &self.room)?;
                Some(Move { to, gain: moves.gain_elsewhere })
            };
            let Some(Move { to, gain }) = moves.fitting.or_else(elsewhere) else { continue };
            if self.priority(vertex, gain) < queued_priority {
                queue.push(vertex, self.priority(vertex, gain));
                continue;
            }
            let from = self.part(vertex);
            self.move_vertex(vertex, to);
            roomiest.is_outdated = true;
            overloaded_parts -= usize::from(self.room[from as usize] >= 0);
            if overloaded_parts == 0 {
                return;
            }
            for &(neighbour, _) in graph.neighbours(vertex) {
                if self.part(neighbour) == from && self.should_leave(neighbour) {
                    queue.push(neighbour, self.priority(neighbour, self.gain_bound(neighbour)));
                }
            }
        }
    }

    fn should_leave(&self, vertex: u32) -> bool {
        self.room[self.part(vertex) as usize] < 0 && self.graph.load(vertex) > 0
    }

    /// A move that raises the cut is judged by its cost for each unit of load that it removes.
    fn priority(&self, vertex: u32, gain: f32) -> f32 {
        if gain < 0.0 { gain / self.graph.load(vertex) as f32 } else { gain }
    }
}

/// The part that had the most room when last looked for. It is used until it is full.
struct RoomiestPart {
    part: usize,
    is_outdated: bool,
}

impl RoomiestPart {
    /// Returns a part with room for `load`, if there is one.
    fn find(&mut self, load: u32, room: &[i64]) -> Option<u32> {
        if room[self.part] < load.into() && std::mem::take(&mut self.is_outdated) {
            self.part = (0..room.len()).max_by_key(|&part| room[part])?;
        }
        (room[self.part] >= load.into()).then_some(self.part as u32)
    }
}
