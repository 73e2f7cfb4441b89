//! A partition that is improved by moving one vertex at a time.

mod balance;
mod queue;
mod search;

use crate::graph::{Graph, WeightSums};

/// An assignment of vertices to parts, with the sums that make a move cheap to judge.
pub(crate) struct Partition<'a> {
    graph: &'a Graph,
    assignment: Vec<u32>,
    /// Each part's limit less its load. It is negative for an overloaded part.
    room: Vec<i64>,
    connections: Vec<Connection>,
    weights_by_part: WeightSums,
}

/// The weight of a vertex's edges.
#[derive(Clone, Copy)]
struct Connection {
    total: f32,
    /// The weight of those that lead to other parts.
    external: f32,
}

/// Where a vertex could go, and by how much that would lower the cut.
#[derive(Clone, Copy)]
struct Move {
    to: u32,
    gain: f32,
}

/// The best moves of one vertex to the parts of its neighbours.
struct Moves {
    /// The best move to a part with room for the vertex.
    fitting: Option<Move>,
    /// The best move to a part without.
    blocked: Option<Move>,
    /// The gain of a move to a part that holds none of the neighbours.
    gain_elsewhere: f32,
}

impl<'a> Partition<'a> {
    pub(crate) fn new(graph: &'a Graph, assignment: Vec<u32>, limits: &[u32]) -> Self {
        Self::with_boundary(graph, assignment, limits, |_| true)
    }

    /// Carries this partition over to the finer graph whose vertices lie in `coarse_ids`.
    pub(crate) fn project<'f>(
        &self,
        finer: &'f Graph,
        coarse_ids: &[u32],
        is_thinned: bool,
        limits: &[u32],
    ) -> Partition<'f> {
        let assignment = coarse_ids.iter().map(|&id| self.part(id)).collect();
        // A coarse graph that lacks some edges does not show the whole boundary.
        let may_border = |vertex| is_thinned || self.is_on_boundary(coarse_ids[vertex as usize]);
        Partition::with_boundary(finer, assignment, limits, may_border)
    }

    /// `may_border` must hold for every vertex with a neighbour in another part.
    fn with_boundary(
        graph: &'a Graph,
        assignment: Vec<u32>,
        limits: &[u32],
        may_border: impl Fn(u32) -> bool,
    ) -> Self {
        let mut room: Vec<i64> = limits.iter().map(|&limit| limit.into()).collect();
        let connect = |(vertex, &part): (u32, &u32)| {
            room[part as usize] -= i64::from(graph.load(vertex));
            let neighbours = graph.neighbours(vertex);
            let mut external = 0.0;
            if may_border(vertex) {
                for &(to, weight) in neighbours {
                    external += weight_if(assignment[to as usize] != part, weight);
                }
            }
            Connection { total: neighbours.iter().map(|&(_, weight)| weight).sum(), external }
        };
        let connections = graph.vertices().zip(&assignment).map(connect).collect();
        let weights_by_part = WeightSums::new(limits.len());
        Self { graph, assignment, room, connections, weights_by_part }
    }

    /// Brings the parts within their limits as far as single moves can, then lowers the cut.
    pub(crate) fn improve(&mut self) {
        self.rebalance();
        self.refine();
    }

    pub(crate) fn into_assignment(self) -> Vec<u32> {
        self.assignment
    }

    /// The total load by which the parts exceed their limits.
    pub(crate) fn overload(&self) -> i64 {
        self.room.iter().map(|&room| (-room).max(0)).sum()
    }

    /// The total weight of the edges between parts.
    pub(crate) fn cut(&self) -> f64 {
        self.connections.iter().map(|connection| f64::from(connection.external)).sum::<f64>() / 2.0
    }

    #[inline]
    fn part(&self, vertex: u32) -> u32 {
        self.assignment[vertex as usize]
    }

    #[inline]
    fn is_on_boundary(&self, vertex: u32) -> bool {
        self.connections[vertex as usize].external > 0.0
    }

    /// An upper bound on the gain of moving `vertex`. It is exact if one other part borders it.
    #[inline]
    fn gain_bound(&self, vertex: u32) -> f32 {
        let Connection { total, external } = self.connections[vertex as usize];
        2.0 * external - total
    }

    #[inline]
    fn moves(&mut self, vertex: u32) -> Moves {
        let (from, load) = (self.part(vertex), i64::from(self.graph.load(vertex)));
        let Connection { total, external } = self.connections[vertex as usize];
        let mut moves = Moves { fitting: None, blocked: None, gain_elsewhere: external - total };
        let mut consider = |to: u32, gain: f32| {
            let has_room = load <= self.room[to as usize];
            let best = if has_room { &mut moves.fitting } else { &mut moves.blocked };
            if best.is_none_or(|best| gain > best.gain) {
                *best = Some(Move { to, gain });
            }
        };
        if self.room.len() == 2 {
            consider(1 - from, 2.0 * external - total);
            return moves;
        }
        let neighbours = self.graph.neighbours(vertex).iter();
        self.weights_by_part.add_all(neighbours.map(|n| (self.assignment[n.0 as usize], n.1)));
        self.weights_by_part.drain(|to, weight| {
            if to != from {
                consider(to, weight + external - total);
            }
        });
        moves
    }

    #[inline]
    fn move_vertex(&mut self, vertex: u32, to: u32) {
        let from = std::mem::replace(&mut self.assignment[vertex as usize], to);
        self.room[from as usize] += i64::from(self.graph.load(vertex));
        self.room[to as usize] -= i64::from(self.graph.load(vertex));
        let mut external = 0.0;
        for &(neighbour, weight) in self.graph.neighbours(vertex) {
            let part = self.part(neighbour);
            let change = f32::from(i8::from(part == from) - i8::from(part == to));
            self.connections[neighbour as usize].external += weight * change;
            external += weight_if(part != to, weight);
        }
        self.connections[vertex as usize].external = external;
    }
}

/// Returns `weight` or 0. A choice between floats would be compiled to a branch, which cannot be
/// predicted on a graph with a large cut, so this chooses between their bits.
#[inline]
fn weight_if(condition: bool, weight: f32) -> f32 {
    f32::from_bits(std::hint::select_unpredictable(condition, weight.to_bits(), 0))
}
