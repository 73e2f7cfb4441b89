//! A run's progress over time, its worker loads and its rollbacks, as plain data of bounded size.

use std::time::Duration;

/// There are never more samples than this.
const SAMPLES: usize = 256;
const FIRST_PERIOD: Duration = Duration::from_micros(100);

/// What a [`Recorder`](super::Recorder) saw.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub samples: Samples,
    /// By worker, over all phases.
    pub workers: Vec<Load>,
    /// The work done in sequential phases, in which one thread runs all LPs.
    pub solo: Load,
    /// The LPs whose stragglers caused the most rollbacks, worst first.
    pub culprits: Vec<(u32, Harm)>,
    /// The totals for the rollbacks of all stragglers.
    pub harm: Harm,
    /// The largest groups of the last grouping, largest first.
    pub groups: Vec<Vec<u32>>,
}

/// The state of a run at one instant. The counts are those since its start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    /// Wall-clock time since the start of the run.
    pub seconds: f64,
    pub gvt: f64,
    pub committed_events: u64,
    pub rolled_back_events: u64,
    pub solo_seconds: f64,
    pub memory_bytes: u64,
    pub groups: u64,
    pub grouped_lps: u64,
}

/// One thread's work.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    /// The events processed, including those later undone.
    pub events: u64,
    pub time: Duration,
    /// The part of `time` spent waiting or on events that were undone, if the engine measures it.
    pub lost: Option<Duration>,
}

impl Load {
    pub(super) fn absorb(&mut self, more: Self) {
        self.events += more.events;
        self.time += more.time;
        self.lost = more.lost.map(|lost| lost + self.lost.unwrap_or_default());
    }

    /// The share of the time that was not lost.
    pub fn useful_share(&self) -> Option<f64> {
        let lost = self.lost.filter(|_| !self.time.is_zero())?;
        Some((1.0 - lost.div_duration_f64(self.time)).max(0.0))
    }
}

/// Rollbacks, and the events that they undid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Harm {
    pub rollbacks: u64,
    pub events: u64,
}

/// Samples that stay about evenly spread over a run of any length.
#[derive(Clone, Debug, Default)]
pub struct Samples(Vec<Sample>);

impl Samples {
    pub fn all(&self) -> &[Sample] {
        &self.0
    }

    pub(super) fn is_due(&self, seconds: f64) -> bool {
        let period = FIRST_PERIOD.as_secs_f64().max(seconds / SAMPLES as f64);
        self.0.last().is_none_or(|last| seconds >= last.seconds + period)
    }

    /// Adds a sample. If there are then too many, drops the one whose neighbours are closest in
    /// time.
    pub fn push(&mut self, sample: Sample) {
        self.0.push(sample);
        if self.0.len() > SAMPLES {
            let gap = |at: &usize| self.0[at + 1].seconds - self.0[at - 1].seconds;
            let least = (1..SAMPLES).min_by(|one, other| gap(one).total_cmp(&gap(other)));
            let at = least.expect("there are inner samples");
            let dropped = self.0.remove(at);
            // Carry the dropped sample's memory over to the next, so that a peak is not lost.
            let next_bytes = &mut self.0[at].memory_bytes;
            *next_bytes = dropped.memory_bytes.max(*next_bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_few_samples_evenly_spread_and_its_peak() {
        let mut samples = Samples::default();
        for seconds in (0..1_000_000).map(f64::from) {
            if samples.is_due(seconds) {
                let memory_bytes = if seconds == 7.0 { 9 } else { 1 };
                samples.push(Sample { seconds, memory_bytes, ..Sample::default() });
            }
        }
        let samples = samples.all();
        assert_eq!((samples.len(), samples[0].seconds), (SAMPLES, 0.0));
        assert!(samples.windows(2).all(|pair| pair[1].seconds - pair[0].seconds < 1e4));
        assert!(samples[SAMPLES - 1].seconds > 0.99e6);
        assert_eq!(samples.iter().filter(|sample| sample.memory_bytes == 9).count(), 1);
    }
}
