//! Per-LP random streams.

use std::convert::Infallible;

use rand::rand_core::{TryRng, utils::fill_bytes_via_next_word};

/// 2<sup>64</sup> over the golden ratio: the step of SplitMix64.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// One LP's random stream, from [`Context::rng`](crate::Context::rng). It depends only on the
/// seed and the LP's id, and rolls back with the LP. It is not cryptographic.
///
/// The generator is SplitMix64 (Steele, Lea and Flood), whose whole state is one word to save for
/// each event. Streams start at scattered positions, and the LP's id enters between the two
/// mixing rounds, so two streams differ even where their positions overlap.
#[derive(Debug)]
pub struct Random {
    position: u64,
    tweak: u64,
}

impl Random {
    /// Where the stream of `lp` begins.
    pub(crate) fn first_position(seed: u64, lp: u32) -> u64 {
        mix(mix(seed.wrapping_add(STEP)) ^ u64::from(lp).wrapping_mul(STEP))
    }

    /// The stream of `lp`, continuing from `position`.
    #[inline(always)]
    pub(crate) fn resume(lp: u32, position: u64) -> Self {
        Self { position, tweak: u64::from(lp).wrapping_mul(STEP) }
    }

    #[inline(always)]
    pub(crate) fn fork(&self) -> Self {
        Self { ..*self }
    }

    #[inline(always)]
    pub(super) fn catch_up(&mut self, fork: &Self) {
        self.position = fork.position;
    }

    #[inline(always)]
    pub(crate) fn position(&self) -> u64 {
        self.position
    }
}

impl TryRng for Random {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.try_next_u64()? >> 32) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.position = self.position.wrapping_add(STEP);
        Ok(tweaked_mix(self.position, self.tweak))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

/// A bijection in which every bit of the result depends on every bit of `word`.
#[inline(always)]
pub(crate) fn mix(word: u64) -> u64 {
    tweaked_mix(word, 0)
}

#[inline(always)]
fn tweaked_mix(word: u64, tweak: u64) -> u64 {
    let first = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9) ^ tweak;
    let second = (first ^ (first >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    second ^ (second >> 31)
}
