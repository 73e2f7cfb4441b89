//! The usual distributions, drawn from the running LP's stream.

mod pinned;

use std::fmt;

use rand::distr::uniform::{SampleRange, SampleUniform};
use rand::{Rng, RngExt};
use rand_distr::{Distribution, Exp1, Gamma, Poisson, StandardNormal, Zipf};

use super::fault::{self, Cause};
use super::{Context, Model, Random};
use pinned::Pinned;

/// Random draws. A parameter outside its distribution's domain is a fault.
impl<M: Model> Context<'_, M> {
    /// A value from any of `rand`'s or `rand_distr`'s distributions.
    ///
    /// Within one build it is the same on every engine. Unlike the other draws, it may change in its
    /// last bits when any crate of the program turns on the cargo feature `num-traits/std`.
    #[inline(always)]
    pub fn sample<T>(&mut self, distribution: impl Distribution<T>) -> T {
        self.draw(|random| distribution.sample(random))
    }

    /// Runs `sampler` on a copy of the random stream, then advances the original to match. Passing
    /// a pointer into the context would keep the compiler from holding the context in registers.
    #[inline(always)]
    fn draw<T>(&mut self, sampler: impl FnOnce(&mut Random) -> T) -> T {
        let mut copy = self.rng().fork();
        let value = sampler(&mut copy);
        self.random.catch_up(&copy);
        value
    }

    /// A number in `0.0..1.0`.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        self.rng().random()
    }

    /// An integer or a float from `range`, such as `1..=6` or `0.5..2.0`.
    #[inline(always)]
    #[track_caller]
    pub fn random_range<T: SampleUniform>(&mut self, range: impl SampleRange<T>) -> T {
        match self.draw(|random| range.sample_single(random)) {
            Ok(value) => value,
            Err(_) => refuse(format_args!("a value from an empty or unbounded range")),
        }
    }

    /// The id of any LP, this one included.
    #[inline(always)]
    pub fn random_lp(&mut self) -> u32 {
        // With 64 bits for at most 2^32 outcomes, the bias is too small to need rejection.
        ((u128::from(self.random.next_u64()) * u128::from(self.lps())) >> 64) as u32
    }

    /// True with the given probability: never at 0 or less, always at 1 or more.
    #[inline(always)]
    #[track_caller]
    pub fn chance(&mut self, probability: f64) -> bool {
        if probability.is_nan() {
            refuse(format_args!("a chance of NaN"));
        }
        self.uniform() < probability
    }

    /// An exponential variate with the given mean (not rate).
    #[inline(always)]
    #[track_caller]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        if mean >= 0.0 {
            return mean * self.sample::<f64>(Exp1);
        }
        refuse(format_args!("an exponential variate with mean {}", { mean }))
    }

    /// A normal variate.
    #[inline]
    #[track_caller]
    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        if !(mean.is_finite() && deviation.is_finite() && deviation >= 0.0) {
            refuse(format_args!("a normal variate with mean {mean} and deviation {deviation}"));
        }
        mean + deviation * self.sample::<f64>(StandardNormal)
    }

    /// A gamma variate, whose mean is `shape * scale`. A whole `shape` gives an Erlang variate.
    #[track_caller]
    pub fn gamma(&mut self, shape: f64, scale: f64) -> f64 {
        match Gamma::new(Pinned(shape), Pinned(scale)) {
            Ok(gamma) => self.sample(gamma).0,
            Err(_) => refuse(format_args!("a gamma variate with shape {shape} and scale {scale}")),
        }
    }

    /// A Poisson count with the given mean.
    #[track_caller]
    pub fn poisson(&mut self, mean: f64) -> u64 {
        match Poisson::new(Pinned(mean)) {
            Ok(poisson) => self.sample(poisson).0 as u64,
            Err(_) if mean == 0.0 => 0,
            Err(_) => refuse(format_args!("a Poisson count with mean {mean}")),
        }
    }

    /// An integer in `1..=ranks`, where *k* has weight *k*<sup>-exponent</sup>.
    #[track_caller]
    pub fn zipf(&mut self, ranks: u64, exponent: f64) -> u64 {
        match Zipf::new(Pinned(ranks as f64), Pinned(exponent)) {
            Ok(zipf) => (self.sample(zipf).0 as u64).min(ranks),
            Err(_) => refuse(format_args!("one of {ranks} Zipf ranks with exponent {exponent}")),
        }
    }
}

#[cold]
#[track_caller]
fn refuse(request: fmt::Arguments<'_>) -> ! {
    fault::raise(Cause::InvalidDraw { request: request.to_string() })
}
