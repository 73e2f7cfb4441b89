//! An and-inverter graph with latches.

use std::ops::{Not, Range};

/// A node's output or its negation. As in AIGER, it is twice the node, plus 1 if negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Literal(pub(super) u32);

impl Literal {
    pub(super) const FALSE: Self = Self(0);

    pub(super) fn of(node: u32) -> Self {
        Self(2 * node)
    }

    pub(super) fn node(self) -> u32 {
        self.0 / 2
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    /// The literal's value, given that of each node.
    pub(super) fn value(self, value_of: impl Fn(u32) -> bool) -> bool {
        value_of(self.node()) != self.is_negated()
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Latch {
    /// What the latch takes on at each clock edge.
    pub(super) next: Literal,
    /// Its value in the first cycle.
    pub(super) reset: bool,
}

/// Node 0 is the constant false. The inputs follow, then the latches, and then the AND gates, each
/// of which reads only nodes before itself.
#[derive(Clone, Debug, Default)]
pub(super) struct Circuit {
    pub(super) inputs: u32,
    pub(super) latches: Vec<Latch>,
    pub(super) gates: Vec<[Literal; 2]>,
    pub(super) outputs: Vec<Literal>,
}

impl Circuit {
    pub(super) fn nodes(&self) -> u32 {
        self.first_gate() + self.gates.len() as u32
    }

    pub(super) fn input_nodes(&self) -> Range<u32> {
        1..1 + self.inputs
    }

    pub(super) fn latch_nodes(&self) -> Range<u32> {
        1 + self.inputs..self.first_gate()
    }

    pub(super) fn first_gate(&self) -> u32 {
        1 + self.inputs + self.latches.len() as u32
    }

    /// What drives each of a node's pins: a gate has two, a latch one, and any other node none.
    pub(super) fn operands(&self, node: u32) -> &[Literal] {
        if let Some(gate) = node.checked_sub(self.first_gate()) {
            &self.gates[gate as usize]
        } else if let Some(latch) = node.checked_sub(self.latch_nodes().start) {
            std::slice::from_ref(&self.latches[latch as usize].next)
        } else {
            &[]
        }
    }

    /// Adds an AND gate and returns its output. The greater operand goes first, as in a binary
    /// AIGER file, so that both formats give the same circuit.
    pub(super) fn add_gate(&mut self, left: Literal, right: Literal) -> Literal {
        self.gates.push([left.max(right), left.min(right)]);
        Literal::of(self.nodes() - 1)
    }

    /// Each node's settled value while all inputs are 0 and the latches hold their reset values.
    pub(super) fn initial_values(&self) -> Vec<bool> {
        let mut values = vec![false; 1 + self.inputs as usize];
        values.extend(self.latches.iter().map(|latch| latch.reset));
        for operands in &self.gates {
            values.push(operands.iter().all(|operand| operand.value(|node| values[node as usize])));
        }
        values
    }

    /// The longest time from a clock edge until a change reaches a gate or a latch, given the time
    /// that each node's changes take to reach its readers.
    pub(super) fn longest_path(&self, delay: impl Fn(u32) -> u32) -> u32 {
        // For each node, the latest time at which a change can reach one of its pins.
        let mut latest = vec![0; self.nodes() as usize];
        for node in (self.first_gate()..self.nodes()).chain(self.latch_nodes()) {
            let arrival = |driver: u32| {
                let is_gate = driver >= self.first_gate();
                delay(driver) + if is_gate { latest[driver as usize] } else { 0 }
            };
            let arrivals = self.operands(node).iter().map(|operand| arrival(operand.node()));
            latest[node as usize] = arrivals.fold(0, u32::max);
        }
        latest.into_iter().fold(0, u32::max)
    }
}
