//! PHOLD, Fujimoto's benchmark: a fixed number of events hop between LPs for ever.

use warpline::prelude::*;

use crate::ParameterError;
use crate::parameter::{defaults, require, require_count, require_positive, require_probability};

/// The limit on pending events, which take 32 GiB at this number.
const MOST_EVENTS: u32 = 1 << 30;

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
    /// Multiply-adds that an event at a hot spot does on top of --work
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub hot_work: u32,
    /// The distance between the ids of the hot spots. The number of threads puts them all on one
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub hot_stride: u32,
    /// How long the hot spots stay before the next LPs take their place
    #[arg(long, value_name = "TIME", default_value_t = f64::INFINITY)]
    pub hot_period: f64,
}

impl Parameters {
    #[inline(always)]
    fn has_hot_spots(&self) -> bool {
        self.hot_probability > 0.0 || self.hot_work > 0
    }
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
        require_count("lps", lps, MOST_EVENTS)?;
        require_probability("remote", parameters.remote)?;
        require_probability("hot-probability", hot_probability)?;
        require_positive("mean", mean)?;
        let rule = format!("from 0 to the mean delay, {mean}");
        require("lookahead", lookahead, rule, (0.0..=mean).contains(&lookahead))?;
        require("hot-period", parameters.hot_period, "above 0", parameters.hot_period > 0.0)?;
        require_count("hot-stride", parameters.hot_stride, lps)?;
        if parameters.has_hot_spots() {
            require_count("hot-spots", hot_spots, lps.div_ceil(parameters.hot_stride))?;
        }
        require_count("events-per-lp", parameters.events_per_lp, MOST_EVENTS / lps)?;
        Ok(Self(parameters))
    }

    /// If this LP is a hot spot, does the extra work. Otherwise, with `--hot-probability`, returns
    /// a hot spot to send the event to.
    #[inline(always)]
    fn apply_hot_spots(&self, value: &mut f64, cx: &mut Context<Self>) -> Option<u32> {
        let Parameters { lps, hot_spots, hot_stride, hot_period, .. } = self.0;
        let (lps, stride) = (u64::from(lps), u64::from(hot_stride));
        let span = u64::from(hot_spots) * stride;
        let first = (cx.now() / hot_period) as u64 % lps * (span + 1) % lps;
        let offset = (u64::from(cx.id()) + lps - first) % lps;
        if offset < span && offset.is_multiple_of(stride) {
            *value = work(*value, self.0.hot_work);
            return None;
        }
        if !cx.chance(self.0.hot_probability) {
            return None;
        }
        Some(((first + u64::from(cx.random_range(0..hot_spots)) * stride) % lps) as u32)
    }

    #[inline(always)]
    fn send(&self, to: u32, cx: &mut Context<Self>) {
        let delay = self.0.lookahead + cx.exponential(self.0.mean - self.0.lookahead);
        cx.send(to, delay, ());
    }
}

#[inline(always)]
fn work(value: f64, steps: u32) -> f64 {
    (0..steps).fold(value, |value, _| value * 0.999_999 + 1e-6)
}

impl Model for Phold {
    type Time = f64;
    /// The number that each event's multiply-adds update.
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

    #[inline(always)]
    fn handle(&self, value: &mut f64, _: &(), cx: &mut Context<Self>) {
        *value = work(*value, self.0.work);
        let hot_spot = if self.0.has_hot_spots() { self.apply_hot_spots(value, cx) } else { None };
        let to = if let Some(hot_spot) = hot_spot {
            hot_spot
        } else if cx.chance(self.0.remote) {
            cx.random_lp()
        } else {
            cx.id()
        };
        self.send(to, cx);
    }
}

impl Portable for Phold {
    fn identity(&self) -> Identity {
        let parameters = &self.0;
        Identity::new("phold")
            .with("--events-per-lp", parameters.events_per_lp)
            .with("--remote", parameters.remote)
            .with("--lookahead", parameters.lookahead)
            .with("--mean", parameters.mean)
            .with("--work", parameters.work)
            .with("--hot-spots", parameters.hot_spots)
            .with("--hot-probability", parameters.hot_probability)
            .with("--hot-work", parameters.hot_work)
            .with("--hot-stride", parameters.hot_stride)
            .with("--hot-period", parameters.hot_period)
    }
}
