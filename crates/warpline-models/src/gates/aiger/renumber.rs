//! Turning a file's variables into a circuit's nodes.
//!
//! An ASCII file may number its variables freely and list its gates in any order, whereas each gate
//! of a [`Circuit`] comes after those that it reads. A depth-first search finds such an order.

use crate::gates::circuit::{Circuit, Literal};

/// What is known about one of the file's variables.
#[derive(Clone, Copy)]
pub(super) enum Definition {
    Missing,
    /// A gate that is not yet in the circuit, and its operands.
    Gate([Literal; 2]),
    /// A gate on the search's current path. To reach it again is to have found a loop.
    Open,
    /// A node of the circuit.
    Node(u32),
}

/// Adds the gates in `definitions` to `circuit`, whose latches and outputs still have the file's
/// literals, and translates those.
pub(super) fn renumber(
    mut circuit: Circuit,
    mut definitions: Vec<Definition>,
) -> Result<Circuit, String> {
    // The path is kept on the heap, because a chain of gates can be millions long.
    let mut path = Vec::new();
    for root in 0..definitions.len() {
        open(root, &mut definitions, &mut path);
        while let Some(&(variable, [left, right])) = path.last() {
            let mut operands = [left, right].into_iter();
            if operands.any(|operand| open(operand.node() as usize, &mut definitions, &mut path)) {
                continue;
            }
            let output =
                circuit.add_gate(translate(left, &definitions)?, translate(right, &definitions)?);
            definitions[variable] = Definition::Node(output.node());
            path.pop();
        }
    }
    let next_values = circuit.latches.iter_mut().map(|latch| &mut latch.next);
    for literal in next_values.chain(&mut circuit.outputs) {
        *literal = translate(*literal, &definitions)?;
    }
    Ok(circuit)
}

/// Puts `variable` on the path if it is a gate that the search has not reached. Returns whether so.
fn open(
    variable: usize,
    definitions: &mut [Definition],
    path: &mut Vec<(usize, [Literal; 2])>,
) -> bool {
    let Definition::Gate(operands) = definitions[variable] else { return false };
    definitions[variable] = Definition::Open;
    path.push((variable, operands));
    true
}

fn translate(literal: Literal, definitions: &[Definition]) -> Result<Literal, String> {
    match definitions[literal.node() as usize] {
        Definition::Node(node) if literal.is_negated() => Ok(!Literal::of(node)),
        Definition::Node(node) => Ok(Literal::of(node)),
        Definition::Missing => Err(format!("literal {} is used but never defined", literal.0)),
        Definition::Gate(_) | Definition::Open => {
            Err(format!("literal {} depends on itself through a loop with no latch", literal.0))
        }
    }
}
