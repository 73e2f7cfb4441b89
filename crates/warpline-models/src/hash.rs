//! Fixed pseudo-random choices, for the parts of a model that are built before any LP runs.

/// Maps `key` to a number in `0..bound`. Consecutive keys give unrelated numbers, and the mapping
/// is the same on every platform. It is the output function of the SplitMix64 generator.
pub(crate) fn hash_below(key: u64, bound: u32) -> u32 {
    let bits = key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (((bits >> 32) * u64::from(bound)) >> 32) as u32
}
