//! Prefetching what a value owns on the heap, without knowing its type.
//!
//! A state's `Vec` or an event's `Box` is one cache miss further than the value itself. Samples show which
//! words of such values look like addresses. A prefetch never faults, so a wrong guess costs only time.
#![allow(unsafe_code)]

use crate::prefetch::fetch;

const WORD_BYTES: usize = size_of::<usize>();
/// Only so many words of a value are looked at, and at most so many of those are followed.
const SAMPLED_WORDS: usize = 48;
const MOST_FOLLOWED: usize = 4;
/// A word's score moves this part of the way to the top if it looks like an address, and else to zero.
const SCORE_STEP: u8 = 8;
/// A word is followed from this score on, which it has if about one sample in five is an address.
const LEAST_SCORE: u8 = 48;

/// Where the values of one type hold addresses.
#[derive(Clone, Copy)]
pub struct Pointers {
    /// The indices of the words to follow. Only the first `count` are in use.
    followed: [u8; MOST_FOLLOWED],
    count: usize,
    scores: [u8; SAMPLED_WORDS],
}

impl Default for Pointers {
    fn default() -> Self {
        Self { followed: [0; MOST_FOLLOWED], count: 0, scores: [0; SAMPLED_WORDS] }
    }
}

impl Pointers {
    /// Whether a `T` can own memory. If not, all that follows compiles to nothing.
    pub const fn are_possible<T>() -> bool {
        cfg!(target_arch = "x86_64") && std::mem::needs_drop::<T>() && size_of::<T>() >= WORD_BYTES
    }

    /// Whether the samples have shown any.
    #[inline(always)]
    pub fn are_known(&self) -> bool {
        self.count > 0
    }

    /// Takes one more sample.
    #[inline]
    pub fn learn<T>(&mut self, sample: &T) {
        if Self::are_possible::<T>() {
            self.score((size_of::<T>() / WORD_BYTES).min(SAMPLED_WORDS), &|at| word(sample, at));
        }
    }

    fn score(&mut self, words: usize, word: &dyn Fn(usize) -> u64) {
        self.count = 0;
        for (index, score) in self.scores[..words].iter_mut().enumerate() {
            *score -= score.div_ceil(SCORE_STEP);
            *score += if is_address(word(index)) { u8::MAX / SCORE_STEP } else { 0 };
            if *score >= LEAST_SCORE && self.count < MOST_FOLLOWED {
                self.followed[self.count] = index as u8;
                self.count += 1;
            }
        }
    }

    /// The addresses that `value` seems to hold, each in the place of its word among those that are followed.
    pub fn addresses<T>(&self, value: &T) -> [Option<usize>; MOST_FOLLOWED] {
        std::array::from_fn(|at| {
            let word = word(value, self.followed[at].into());
            (at < self.count && is_address(word)).then_some(word as usize)
        })
    }

    /// Starts to load the beginning of what `value` points at. `value` itself should be in the cache.
    #[inline(always)]
    pub fn prefetch<T>(&self, value: &T) {
        if Self::are_possible::<T>() {
            for &index in self.followed.iter().take(self.count) {
                // An address that is not mapped would take a walk through the page tables.
                let (word, near) = (word(value, index.into()), std::ptr::from_ref(value).addr());
                let target = std::hint::select_unpredictable(is_address(word), word as usize, near);
                fetch(std::ptr::without_provenance(target));
            }
        }
    }
}

/// Whether `word` is in the upper half of the user addresses, where heaps are. Few numbers or pairs of them are.
#[inline(always)]
fn is_address(word: u64) -> bool {
    word >> 46 == 1
}

/// The bits of the word with this `index` in `value`, or of its last word if `index` is too large.
/// Those of padding are arbitrary.
#[inline(always)]
fn word<T>(value: &T, index: usize) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(last) = (size_of::<T>() / WORD_BYTES).checked_sub(1) {
        let word;
        // SAFETY: the word lies within `value`. Rust may not read padding, but the processor may, and an
        // unaligned load is allowed. The bits only ever guide the speed.
        unsafe {
            std::arch::asm!(
                "mov {}, [{} + 8 * {}]",
                lateout(reg) word,
                in(reg) std::ptr::from_ref(value),
                in(reg) index.min(last),
                options(nostack, readonly, pure, preserves_flags)
            );
        }
        return word;
    }
    let _ = (value, index);
    0
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[repr(C)]
    struct Sample {
        count: u64,
        always: Box<u8>,
        time: f64,
        sometimes: Option<Box<u8>>,
    }

    fn followed(pointers: &mut Pointers, one_in: u64) -> Vec<u8> {
        for count in 1..=100 {
            let sometimes = (count % one_in == 0).then(Box::default);
            let sample = Sample { count, always: Box::default(), time: count as f64, sometimes };
            pointers.learn(&sample);
            pointers.prefetch(&sample);
        }
        pointers.followed[..pointers.count].to_vec()
    }

    #[test]
    fn the_words_that_often_hold_addresses_are_followed() {
        let pointers = &mut Pointers::default();
        assert_eq!(followed(pointers, 2), [1, 3]);
        assert_eq!(followed(pointers, 30), [1]);
    }

    #[test]
    fn a_value_that_owns_nothing_has_none() {
        let (mut pointers, target) = (Pointers::default(), Box::new(0));
        (0..100).for_each(|_| pointers.learn(&&*target));
        assert!(!pointers.are_known());
    }
}
