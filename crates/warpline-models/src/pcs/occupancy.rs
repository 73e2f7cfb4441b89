//! How many calls a cell holds in the steady state.

/// The stationary distribution of Erlang's loss system: Poisson, cut off at the number of channels.
#[derive(Clone, Debug)]
pub(super) struct Occupancy {
    /// For each number of calls, the probability of that many or fewer.
    cumulative: Vec<f64>,
}

impl Occupancy {
    pub(super) fn new(load: f64, channels: u32) -> Self {
        // Weights are load^n / n!. Working outwards from the largest keeps them from overflowing.
        let mode = (load as usize).min(channels as usize);
        let mut weights = vec![1.0; channels as usize + 1];
        for calls in (0..mode).rev() {
            weights[calls] = weights[calls + 1] * (calls + 1) as f64 / load;
        }
        for calls in mode + 1..weights.len() {
            weights[calls] = weights[calls - 1] * load / calls as f64;
        }
        let total: f64 = weights.iter().sum();
        let accumulate = |sum: &mut f64, weight: &f64| {
            *sum += weight;
            Some(*sum / total)
        };
        Self { cumulative: weights.iter().scan(0.0, accumulate).collect() }
    }

    /// The number of calls for a `uniform` draw from `0.0..1.0`.
    pub(super) fn quantile(&self, uniform: f64) -> usize {
        self.cumulative.partition_point(|&probability| probability <= uniform)
    }
}
