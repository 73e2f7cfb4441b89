//! The hand-off statistics that `--log-fraction` prints.

use warpline::Context;

use super::Pcs;
use super::counters::Counters;

/// Prints a line with probability `fraction`. A hash of the time decides, rather than the cell's
/// random stream or state, so that logging changes nothing else.
pub(super) fn sample(fraction: f64, counters: &Counters, cx: &mut Context<Pcs>) {
    let (now, cell) = (cx.now(), cx.id());
    if hash_to_fraction(now.to_bits() ^ u64::from(cell)) < fraction {
        let (handoffs, duration) = (counters.handoffs, counters.mean_handoff_duration());
        writeln!(cx, "{now:.6}\tcell {cell}\thandoffs {handoffs}\tmean_duration {duration:.3}");
    }
}

/// Spreads words evenly over `0.0..1.0`, by Fibonacci hashing.
fn hash_to_fraction(word: u64) -> f64 {
    (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 11) as f64 / (1_u64 << 53) as f64
}
