//! Brunel's sparse network of leaky integrate-and-fire neurons, with an LP for each neuron.
//!
//! A neuron's potential decays towards 0, and jumps with each spike that it receives: from a fixed
//! random set of other neurons, and from a Poisson source outside the network. The decay is
//! computed exactly at each event, so there is no time step. Times are in milliseconds, and
//! potentials in millivolts.
//!
//! A potential starts between 0 and 20, and decays with a time constant of 20 ms. At 20 the neuron
//! fires, and then stays at 10 for 2 ms. Spikes that arrive at the same instant are applied one by
//! one, in the order of their senders. Every neuron has the same number of synapses, whose sources
//! may repeat and may include the neuron itself.

mod parameters;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use crate::ParameterError;
use crate::fan_out::FanOut;
use crate::hash::hash_below;
pub use parameters::Parameters;

const MEMBRANE_TIME_CONSTANT: f64 = 20.0;
const THRESHOLD: f64 = 20.0;
/// After a spike the potential stays at this value for the refractory period, whatever comes in.
const RESET_POTENTIAL: f64 = 10.0;
const REFRACTORY_PERIOD: f64 = 2.0;
/// One neuron in this many is inhibitory, and so is one synapse in this many.
const INHIBITORY_ONE_IN: u32 = 5;
/// How long a default run lasts after the warm-up.
const DEFAULT_MEASURED_TIME: f64 = 200.0;

/// The model. It ends 200 ms after the warm-up.
#[derive(Clone, Debug)]
pub struct Neurons {
    parameters: Parameters,
    /// The number of excitatory neurons. They have the lowest ids.
    excitatory: u32,
    targets: FanOut<u32>,
    /// The mean time between two external spikes to one neuron.
    external_interval: f64,
}

/// The state of one neuron.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Neuron {
    potential: f64,
    /// The time that `potential` holds for. It is in the future while the neuron is refractory.
    updated_at: f64,
    /// The spikes fired since the warm-up.
    spikes: u64,
}

/// A spike that reaches a neuron.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Spike {
    /// From outside the network.
    External,
    /// From an excitatory neuron.
    Excitatory,
    /// From an inhibitory neuron.
    Inhibitory,
}

impl Neurons {
    /// Checks the parameters, and wires the network.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        parameters.check()?;
        let excitatory = parameters.neurons - parameters.neurons / INHIBITORY_ONE_IN;
        // At a rate r, external spikes alone give a mean potential of r * weight * time constant.
        let threshold_rate = THRESHOLD / (parameters.weight * MEMBRANE_TIME_CONSTANT);
        Ok(Self {
            targets: wire(&parameters, excitatory),
            external_interval: (parameters.drive * threshold_rate).recip(),
            excitatory,
            parameters,
        })
    }

    fn schedule_external_spike(&self, cx: &mut Context<Self>) {
        let delay = cx.exponential(self.external_interval);
        cx.send(cx.id(), delay, Spike::External);
    }

    fn fire(&self, neuron: &mut Neuron, cx: &mut Context<Self>) {
        let (id, now) = (cx.id(), cx.now());
        (neuron.potential, neuron.updated_at) = (RESET_POTENTIAL, now + REFRACTORY_PERIOD);
        neuron.spikes += u64::from(now >= self.parameters.warm_up);
        if self.parameters.trace {
            writeln!(cx, "{now}\t{id}");
        }
        let spike = if id < self.excitatory { Spike::Excitatory } else { Spike::Inhibitory };
        for &target in self.targets.of(id) {
            cx.send(target, self.parameters.delay, spike);
        }
    }
}

/// Draws the source of each of every neuron's synapses, with replacement, and returns the targets
/// of each source.
fn wire(parameters: &Parameters, excitatory: u32) -> FanOut<u32> {
    let &Parameters { neurons, synapses, wiring_seed, .. } = parameters;
    let connect = move |synapse: u32| {
        let key = u64::from(wiring_seed) << 32 | u64::from(synapse);
        let source = if synapse % synapses < synapses / INHIBITORY_ONE_IN {
            excitatory + hash_below(key, neurons - excitatory)
        } else {
            hash_below(key, excitatory)
        };
        (source, synapse / synapses)
    };
    FanOut::new(neurons, (0..neurons * synapses).map(connect))
}

impl Model for Neurons {
    type Time = f64;
    type State = Neuron;
    type Event = Spike;

    fn lps(&self) -> u32 {
        self.parameters.neurons
    }

    fn lookahead(&self) -> f64 {
        self.parameters.delay
    }

    fn default_until(&self) -> Option<f64> {
        Some(self.parameters.warm_up + DEFAULT_MEASURED_TIME)
    }

    fn init(&self, cx: &mut Context<Self>) -> Neuron {
        self.schedule_external_spike(cx);
        Neuron { potential: cx.uniform() * THRESHOLD, updated_at: 0.0, spikes: 0 }
    }

    fn handle(&self, neuron: &mut Neuron, spike: &Spike, cx: &mut Context<Self>) {
        let Parameters { weight, inhibition, .. } = self.parameters;
        if matches!(spike, Spike::External) {
            self.schedule_external_spike(cx);
        }
        let elapsed = cx.now() - neuron.updated_at;
        if elapsed < 0.0 {
            return;
        }
        let jump = if matches!(spike, Spike::Inhibitory) { -inhibition * weight } else { weight };
        neuron.potential = neuron.potential * (-elapsed / MEMBRANE_TIME_CONSTANT).exp() + jump;
        neuron.updated_at = cx.now();
        if neuron.potential >= THRESHOLD {
            self.fire(neuron, cx);
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let spikes: Vec<u64> = snapshot.map(|neuron| neuron.spikes).collect();
        results.record("spikes", spikes.iter().sum::<u64>());
        results.record("silent_neurons", spikes.iter().filter(|&&count| count == 0).count());
        let seconds = (snapshot.now() - self.parameters.warm_up) / 1000.0;
        if seconds > 0.0 {
            let rate = |of: &[u64]| of.iter().sum::<u64>() as f64 / of.len() as f64 / seconds;
            let (excitatory, inhibitory) = spikes.split_at(self.excitatory as usize);
            results.record("rate_hz", rate(&spikes));
            results.record("excitatory_rate_hz", rate(excitatory));
            results.record("inhibitory_rate_hz", rate(inhibitory));
        }
    }
}

impl Portable for Neurons {
    fn identity(&self) -> Identity {
        let parameters = &self.parameters;
        Identity::new("neurons")
            .with("--synapses", parameters.synapses)
            .with("--weight", parameters.weight)
            .with("--inhibition", parameters.inhibition)
            .with("--drive", parameters.drive)
            .with("--delay", parameters.delay)
            .with("--warm-up", parameters.warm_up)
            .with("--wiring-seed", parameters.wiring_seed)
            .with("--trace", parameters.trace)
    }
}
