//! The radio path from a handset to its base station: path loss, rain, shadowing and multipath.

use std::f64::consts::{FRAC_1_SQRT_2, LN_10};

use serde::{Deserialize, Serialize};
use warpline::rand::{Rng, RngExt};
use warpline::rand_distr::StandardNormal;

use super::weather::Weather;

/// The radius of a cell, in kilometres.
pub(super) const CELL_RADIUS: f64 = 0.5;
/// How close to the antenna a handset can be, in kilometres.
const LEAST_DISTANCE: f64 = 0.035;
/// This and the next constant give the log-distance path loss for a city at about 2 GHz, in dB.
const LOSS_AT_ONE_KILOMETRE: f64 = 128.0;
const LOSS_PER_DECADE: f64 = 37.0;
/// The standard deviation of the loss due to obstacles, in dB.
const SHADOW_DEVIATION: f64 = 6.0;
/// The correlation time of that loss, in seconds: about as long as a pedestrian takes to pass a
/// building.
const SHADOW_CORRELATION_TIME: f64 = 30.0;

/// One handset's fading coefficients.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Path {
    /// The distance to the base station, in kilometres.
    distance: f64,
    /// The loss due to distance alone, in dB.
    loss: f64,
    /// The loss due to obstacles, in standard deviations.
    shadow: f64,
    /// The in-phase and quadrature parts of the Rayleigh amplitude, in standard deviations.
    multipath: [f64; 2],
}

/// The distance to a point chosen evenly over the cell.
pub(super) fn random_distance(random: &mut impl Rng) -> f64 {
    (CELL_RADIUS * random.random::<f64>().sqrt()).max(LEAST_DISTANCE)
}

impl Path {
    pub(super) fn draw(distance: f64, random: &mut impl Rng) -> Self {
        let loss = LOSS_AT_ONE_KILOMETRE + LOSS_PER_DECADE * distance.log10();
        let [shadow, multipath @ ..]: [f64; 3] =
            std::array::from_fn(|_| random.sample(StandardNormal));
        Self { distance, loss, shadow, multipath }
    }

    #[inline]
    pub(super) fn fade(&mut self, fading: &Fading, random: &mut impl Rng) {
        fading.shadow.apply(&mut self.shadow, random);
        self.multipath.iter_mut().for_each(|part| fading.multipath.apply(part, random));
    }

    /// The share of the transmitted power that reaches the base station.
    #[inline]
    pub(super) fn gain(&self, weather: Weather) -> f64 {
        let rain = weather.attenuation() * self.distance;
        let decibels = self.loss + rain + SHADOW_DEVIATION * self.shadow;
        let [in_phase, quadrature] = self.multipath.map(|part| part * FRAC_1_SQRT_2);
        (decibels * (-LN_10 / 10.0)).exp() * (in_phase * in_phase + quadrature * quadrature)
    }
}

/// How far the coefficients of all a cell's paths drift in some interval.
pub(super) struct Fading {
    shadow: GaussMarkovStep,
    multipath: GaussMarkovStep,
}

impl Fading {
    pub(super) fn over(elapsed: f64, weather: Weather) -> Self {
        Self {
            shadow: GaussMarkovStep::new(elapsed / SHADOW_CORRELATION_TIME),
            multipath: GaussMarkovStep::new(elapsed / weather.coherence_time()),
        }
    }
}

/// An exact time step of an Ornstein-Uhlenbeck process. A value with a standard normal distribution
/// still has that distribution afterwards.
struct GaussMarkovStep {
    correlation: f64,
    innovation: f64,
}

impl GaussMarkovStep {
    fn new(correlation_times: f64) -> Self {
        let correlation = (-correlation_times).exp();
        Self { correlation, innovation: (1.0 - correlation * correlation).sqrt() }
    }

    #[inline]
    fn apply(&self, value: &mut f64, random: &mut impl Rng) {
        let noise: f64 = random.sample(StandardNormal);
        *value = self.correlation * *value + self.innovation * noise;
    }
}
