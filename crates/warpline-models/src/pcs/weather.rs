//! The weather over one cell.

use serde::{Deserialize, Serialize};
use warpline::rand::{Rng, RngExt};

/// The mean time, in seconds, after which the weather is drawn afresh.
const MEAN_REDRAW_INTERVAL: f64 = 600.0;

/// A continuous-time Markov chain. It is advanced only when looked at, so it needs no events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Weather {
    Clear,
    Rain,
    Storm,
}

impl Weather {
    /// Draws the weather from its stationary distribution.
    pub(super) fn draw(random: &mut impl Rng) -> Self {
        match random.random::<f64>() {
            ..0.75 => Self::Clear,
            ..0.95 => Self::Rain,
            _ => Self::Storm,
        }
    }

    /// Returns the weather `elapsed` seconds later. One draw is enough however often the weather
    /// was redrawn meanwhile, since only the last draw matters.
    pub(super) fn after(self, elapsed: f64, random: &mut impl Rng) -> Self {
        let unchanged = random.random::<f64>() < (-elapsed / MEAN_REDRAW_INTERVAL).exp();
        if unchanged { self } else { Self::draw(random) }
    }

    /// What rain and wet foliage add to the path loss, in dB per kilometre.
    pub(super) fn attenuation(self) -> f64 {
        match self {
            Self::Clear => 0.0,
            Self::Rain => 2.0,
            Self::Storm => 6.0,
        }
    }

    /// The correlation time of multipath fading, in seconds. Wind moves the scatterers.
    pub(super) fn coherence_time(self) -> f64 {
        match self {
            Self::Clear => 1.0,
            Self::Rain => 0.5,
            Self::Storm => 0.1,
        }
    }
}
