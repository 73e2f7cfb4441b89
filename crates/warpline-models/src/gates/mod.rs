//! Gate-level simulation of a clocked circuit, with an LP for each input, latch and AND gate.
//!
//! At each clock edge the inputs change at random and the latches take their next values. A change
//! reaches a node's readers after that node's delay, so glitches spread as they do in hardware. The
//! circuit comes from an AIGER file, or is a built-in multiplier.
//!
//! # Timing
//!
//! The circuit starts settled, with all inputs 0 and the latches at their reset values. Inputs
//! change at the start of every cycle, and latches at the start of every cycle but the first. A
//! gate takes in all the signals of one tick before it changes. Delays are transport delays, so a
//! glitch of one tick or more is passed on. Negation takes no time.

mod aiger;
mod circuit;
mod multiplier;
mod parameters;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use crate::ParameterError;
use crate::fan_out::FanOut;
use crate::hash::hash_below;
use circuit::{Circuit, Literal};
pub use parameters::Parameters;

/// The model. Its time is in ticks, and it ends after `--cycles` clock cycles.
#[derive(Clone, Debug)]
pub struct Gates {
    parameters: Parameters,
    circuit: Circuit,
    readers: FanOut<Reader>,
    initial_values: Vec<bool>,
    longest_path: u32,
    period: u64,
}

/// A pin that a node's output is wired to.
#[derive(Clone, Copy, Debug, Default)]
struct Reader {
    node: u32,
    pin: u8,
    is_negated: bool,
}

/// The state of an input, a latch or a gate.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Node {
    /// A gate's operands. A latch has its next value in the first.
    pins: [bool; 2],
    output: bool,
    is_evaluation_pending: bool,
    toggles: u32,
}

/// What happens to a node.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// A cycle starts, for an input or a latch.
    Clock,
    /// The signal at one of the node's pins changes.
    Signal {
        /// Which pin: 0 or 1.
        pin: u8,
        /// Its new value.
        value: bool,
    },
    /// A gate has had all the signals of this tick, and updates its output.
    Evaluation,
}

impl Gates {
    /// Checks the parameters, and reads or generates the circuit.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        parameters.check()?;
        let circuit = match &parameters.circuit {
            Some(path) => aiger::read(path)
                .map_err(|problem| ParameterError::Unusable { flag: "circuit", problem })?,
            None => multiplier::multiplier(parameters.bits),
        };
        let wires = (0..circuit.nodes()).flat_map(|node| {
            circuit.operands(node).iter().zip(0..).map(move |(operand, pin)| {
                (operand.node(), Reader { node, pin, is_negated: operand.is_negated() })
            })
        });
        let longest_path = circuit.longest_path(|node| delay(node, parameters.max_delay));
        Ok(Self {
            readers: FanOut::new(circuit.nodes(), wires),
            initial_values: circuit.initial_values(),
            period: parameters.period.unwrap_or(longest_path + 1).into(),
            longest_path,
            parameters,
            circuit,
        })
    }

    /// What is doubtful about the parameters. Show these to the user.
    pub fn warnings(&self) -> Vec<String> {
        let Self { period, longest_path, .. } = *self;
        let is_short = period <= longest_path.into();
        Vec::from_iter(is_short.then(|| {
            format!(
                "the longest path takes {longest_path} ticks, so with --period {period} a cycle \
                 may end before the circuit has settled"
            )
        }))
    }

    fn set_output(&self, node: &mut Node, value: bool, cx: &mut Context<Self>) {
        if node.output == value {
            return;
        }
        (node.output, node.toggles) = (value, node.toggles.saturating_add(1));
        let delay = delay(cx.id(), self.parameters.max_delay).into();
        for &Reader { node, pin, is_negated } in self.readers.of(cx.id()) {
            cx.send(node, delay, Event::Signal { pin, value: value != is_negated });
        }
    }

    /// The values of the inputs, the latches and the outputs, in hexadecimal.
    fn values(&self, snapshot: &Snapshot<Self>) -> [String; 3] {
        let value = |literal: Literal| literal.value(|node| snapshot.state(node).output);
        [
            hexadecimal(self.circuit.input_nodes().map(Literal::of).map(value)),
            hexadecimal(self.circuit.latch_nodes().map(Literal::of).map(value)),
            hexadecimal(self.circuit.outputs.iter().copied().map(value)),
        ]
    }
}

/// The ticks that a change of this node's output takes to reach its readers.
fn delay(node: u32, max_delay: u32) -> u32 {
    1 + hash_below(node.into(), max_delay)
}

/// Writes bits, lowest first, as one number. No bits give `-`.
fn hexadecimal(bits: impl Iterator<Item = bool>) -> String {
    let bits: Vec<bool> = bits.collect();
    let digit = |four: &[bool]| four.iter().rfold(0, |digit, &bit| 2 * digit + usize::from(bit));
    let digits = bits.chunks(4).rev().map(|four| char::from(b"0123456789abcdef"[digit(four)]));
    if bits.is_empty() { "-".to_owned() } else { digits.collect() }
}

impl Model for Gates {
    type Time = u64;
    type State = Node;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.circuit.nodes()
    }

    fn lookahead(&self) -> u64 {
        1
    }

    fn default_until(&self) -> Option<u64> {
        Some(u64::from(self.parameters.cycles) * self.period)
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        let id = cx.id();
        if self.circuit.input_nodes().contains(&id) {
            cx.send(id, 0, Event::Clock);
        } else if self.circuit.latch_nodes().contains(&id) {
            cx.send(id, self.period, Event::Clock);
        }
        let initial_value = |node: u32| self.initial_values[node as usize];
        let mut node = Node { output: initial_value(id), ..Node::default() };
        for (pin, operand) in node.pins.iter_mut().zip(self.circuit.operands(id)) {
            *pin = operand.value(initial_value);
        }
        node
    }

    fn handle(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Clock => {
                cx.send(cx.id(), self.period, Event::Clock);
                let value = if self.circuit.input_nodes().contains(&cx.id()) {
                    node.output != cx.chance(self.parameters.activity)
                } else {
                    node.pins[0]
                };
                self.set_output(node, value, cx);
            }
            Event::Signal { pin, value } => {
                node.pins[usize::from(pin)] = value;
                // An event with no delay follows all the signals of this tick. Changing the output
                // at once would send pulses of no width, whose number can double at every gate.
                let is_gate = cx.id() >= self.circuit.first_gate();
                let is_outdated = node.output != (node.pins == [true; 2]);
                if is_gate && is_outdated && !node.is_evaluation_pending {
                    node.is_evaluation_pending = true;
                    cx.send(cx.id(), 0, Event::Evaluation);
                }
            }
            Event::Evaluation => {
                node.is_evaluation_pending = false;
                self.set_output(node, node.pins == [true; 2], cx);
            }
        }
    }

    fn observation_interval(&self) -> Option<u64> {
        self.parameters.trace.then_some(self.period)
    }

    fn observe(&self, snapshot: &mut Snapshot<Self>) {
        if let Some(cycle) = (snapshot.now() / self.period).checked_sub(1) {
            let [inputs, latches, outputs] = self.values(snapshot);
            writeln!(snapshot, "{cycle}\t{inputs}\t{latches}\t{outputs}");
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let circuit = &self.circuit;
        results.record("inputs", circuit.inputs);
        results.record("latches", circuit.latches.len());
        results.record("outputs", circuit.outputs.len());
        results.record("and_gates", circuit.gates.len());
        results.record("longest_path", self.longest_path);
        results.record("period", self.period);
        results.record("toggles", snapshot.map(|node| u64::from(node.toggles)).sum::<u64>());
    }
}

impl Portable for Gates {
    fn identity(&self) -> Identity {
        let Circuit { inputs, latches, gates, outputs } = &self.circuit;
        Identity::new("gates")
            .with("the number of inputs", inputs)
            .with_checksum("the list of latches", latches.iter().map(|one| (one.next.0, one.reset)))
            .with_checksum("the list of gates", gates.iter().flatten().map(|operand| operand.0))
            .with_checksum("the list of outputs", outputs.iter().map(|output| output.0))
            .with("--period", self.period)
            .with("--max-delay", self.parameters.max_delay)
            .with("--activity", self.parameters.activity)
            .with("--trace", self.parameters.trace)
    }
}
