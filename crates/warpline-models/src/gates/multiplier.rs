//! The built-in circuit: an array multiplier.

use super::circuit::{Circuit, Literal};

/// Builds a multiplier of two unsigned numbers of `bits` bits. The inputs are the first number and
/// then the second, and the outputs are the product, each from its lowest bit.
pub(super) fn multiplier(bits: u32) -> Circuit {
    let mut circuit = Circuit { inputs: 2 * bits, ..Circuit::default() };
    let mut product = vec![Literal::FALSE; 2 * bits as usize];
    for row in 0..bits {
        let mut carry = Literal::FALSE;
        for column in 0..bits {
            let term = and(&mut circuit, Literal::of(1 + column), Literal::of(1 + bits + row));
            let digit = &mut product[(row + column) as usize];
            let (partial, first_carry) = half_adder(&mut circuit, *digit, term);
            let (sum, second_carry) = half_adder(&mut circuit, partial, carry);
            (*digit, carry) = (sum, !and(&mut circuit, !first_carry, !second_carry));
        }
        product[(row + bits) as usize] = carry;
    }
    Circuit { outputs: product, ..circuit }
}

/// Returns the sum and the carry.
fn half_adder(circuit: &mut Circuit, left: Literal, right: Literal) -> (Literal, Literal) {
    let (both, neither) = (and(circuit, left, right), and(circuit, !left, !right));
    (and(circuit, !both, !neither), both)
}

/// Adds no gate if an operand is constant.
fn and(circuit: &mut Circuit, left: Literal, right: Literal) -> Literal {
    match (left.min(right), left.max(right)) {
        (Literal::FALSE, _) => Literal::FALSE,
        (constant, other) if constant == !Literal::FALSE => other,
        _ => circuit.add_gate(left, right),
    }
}
