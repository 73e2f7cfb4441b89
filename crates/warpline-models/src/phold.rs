//! PHOLD, Fujimoto's benchmark: a fixed number of events hop between LPs for ever.

use warpline::prelude::*;

use crate::ParameterError;
use crate::parameter::{defaults, require, require_positive, require_probability};

/// The parameters of [`Phold`].
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct Parameters {
    /// The number of LPs
    #[arg(long, value_name = "N", default_value_t = 1024)]
    pub lps: u32,
    /// The events that each LP starts with
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub events_per_lp: u32,
    /// The probability that an event goes to a random LP instead of staying
    #[arg(long, value_name = "P", default_value_t = 0.25)]
    pub remote: f64,
    /// The fixed part of each delay; the rest is exponential
    #[arg(long, value_name = "TIME", default_value_t = 0.1)]
    pub lookahead: f64,
    /// The mean delay, lookahead included
    #[arg(long, value_name = "TIME", default_value_t = 1.0)]
    pub mean: f64,
    /// Dependent multiply-adds in each event, about 2 ns each
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub work: u32,
    /// How many LPs, from LP 0 on, are hot spots
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub hot_spots: u32,
    /// The probability that an event of any other LP goes to a hot spot
    #[arg(long, value_name = "P", default_value_t = 0.0)]
    pub hot_probability: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        defaults()
    }
}

/// The model. It ends after 1000 mean delays.
#[derive(Clone, Debug)]
pub struct Phold(Parameters);

impl Phold {
    /// Checks the parameters.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { lps, lookahead, mean, hot_spots, hot_probability, .. } = parameters;
        require("lps", lps, "at least 1", lps > 0)?;
        require_probability("remote", parameters.remote)?;
        require_probability("hot-probability", hot_probability)?;
        require_positive("mean", mean)?;
        let rule = format!("from 0 to the mean delay, {mean}");
        require("lookahead", lookahead, rule, (0.0..=mean).contains(&lookahead))?;
        let fit = hot_probability == 0.0 || (1..=lps).contains(&hot_spots);
        require("hot-spots", hot_spots, format!("from 1 to the number of LPs, {lps}"), fit)?;
        Ok(Self(parameters))
    }

    #[inline(always)]
    fn send(&self, to: u32, cx: &mut Context<Self>) {
        let delay = self.0.lookahead + cx.exponential(self.0.mean - self.0.lookahead);
        cx.send(to, delay, ());
    }
}

impl Model for Phold {
    type Time = f64;
    /// What the work is done on.
    type State = f64;
    type Event = ();

    fn lps(&self) -> u32 {
        self.0.lps
    }

    fn lookahead(&self) -> f64 {
        self.0.lookahead
    }

    fn default_until(&self) -> Option<f64> {
        Some(1000.0 * self.0.mean)
    }

    fn init(&self, cx: &mut Context<Self>) -> f64 {
        (0..self.0.events_per_lp).for_each(|_| self.send(cx.id(), cx));
        1.0
    }

    #[inline]
    fn handle(&self, value: &mut f64, _: &(), cx: &mut Context<Self>) {
        let Parameters { remote, work, hot_spots, hot_probability, .. } = self.0;
        *value = (0..work).fold(*value, |value, _| value * 0.999_999 + 1e-6);
        let to = if hot_probability > 0.0 && cx.id() >= hot_spots && cx.chance(hot_probability) {
            cx.random_range(0..hot_spots)
        } else if cx.chance(remote) {
            cx.random_lp()
        } else {
            cx.id()
        };
        self.send(to, cx);
    }
}
