//! The spiking network against firing rates from theory. Times are in milliseconds.

use warpline_models::neurons::Neurons;

use crate::support::{Run, assert_near, parse, run};

fn simulate(flags: &str, until: f64) -> Run<Neurons> {
    run(Neurons::new(parse(flags)).unwrap(), until)
}

/// Siegert's formula: the spikes per millisecond of a neuron whose input is white noise that would
/// give its potential this `mean`, with an amplitude of `sigma`.
fn siegert_rate(mean: f64, sigma: f64) -> f64 {
    let (reset, threshold) = ((10.0 - mean) / sigma, (20.0 - mean) / sigma);
    // This form of the mean first-passage time needs no error function.
    let integrand =
        |u: f64| ((2.0 * threshold * u - u * u).exp() - (2.0 * reset * u - u * u).exp()) / u;
    let integral: f64 = (0..10_000).map(|step| integrand((f64::from(step) + 0.5) * 0.002)).sum();
    1.0 / (2.0 + 20.0 * integral * 0.002)
}

/// Brunel's mean-field rate in hertz: the one at which neurons fire if their sources do. It is
/// found by bisection.
fn mean_field_rate(synapses: f64, weight: f64, inhibition: f64, drive: f64) -> f64 {
    let (mut low, mut high) = (0.0, 0.2);
    for _ in 0..25 {
        let rate = (low + high) / 2.0;
        // The spikes of each kind that arrive within one membrane time constant.
        let excitatory = 0.8 * synapses * rate * 20.0 + drive * 20.0 / weight;
        let inhibitory = 0.2 * synapses * rate * 20.0;
        let mean = weight * (excitatory - inhibition * inhibitory);
        let sigma = weight * (excitatory + inhibition * inhibition * inhibitory).sqrt();
        *(if siegert_rate(mean, sigma) > rate { &mut low } else { &mut high }) = rate;
    }
    1000.0 * low
}

#[test]
fn the_network_fires_at_the_mean_field_rate() {
    for (synapses, inhibition, drive) in [(0, 0.0, 1.2), (50, 3.0, 1.1), (100, 6.0, 1.5)] {
        let flags = format!(
            "--neurons 400 --weight 0.2 --synapses {synapses} --inhibition {inhibition} \
             --drive {drive}"
        );
        let run = simulate(&flags, 350.0);
        let expected = mean_field_rate(synapses.into(), 0.2, inhibition, drive);
        assert_near(run.number("rate_hz"), expected, 0.05);
        assert_near(run.number("inhibitory_rate_hz"), run.number("excitatory_rate_hz"), 0.08);
    }
}

#[test]
fn a_neuron_that_every_spike_fires_is_a_counter_with_dead_time() {
    // External spikes come every 2 ms on average, and those in the 2 ms after firing are lost.
    let run = simulate("--neurons 100 --synapses 0 --weight 20 --drive 10", 2050.0);
    assert_near(run.number("rate_hz"), 250.0, 0.01);
}

#[test]
fn weak_drive_leaves_the_network_silent() {
    let run = simulate("--neurons 50 --synapses 10 --weight 0.1 --drive 0.5", 300.0);
    assert_eq!((run.number("spikes"), run.number("silent_neurons")), (0.0, 50.0));
}

#[test]
fn the_trace_has_every_spike_and_none_in_a_refractory_period() {
    let flags = "--neurons 50 --synapses 20 --weight 2 --inhibition 1 --warm-up 30 --trace";
    let run = simulate(flags, 100.0);
    let (mut latest, mut counted) = ([f64::NEG_INFINITY; 50], 0.0);
    for (time, neuron) in run.output.lines().map(|line| line.split_once('\t').unwrap()) {
        let (time, neuron): (f64, usize) = (time.parse().unwrap(), neuron.parse().unwrap());
        assert!(time >= latest[neuron] + 2.0);
        latest[neuron] = time;
        counted += f64::from(time >= 30.0);
    }
    assert!(counted > 500.0 && counted == run.number("spikes"));
    assert_ne!(run.output, simulate(&format!("{flags} --wiring-seed 1"), 100.0).output);
}

#[test]
fn a_run_that_ends_in_the_warm_up_has_no_rate() {
    let run = simulate("--neurons 5", 50.0);
    assert_eq!((run.number("spikes"), run.report.results.get("rate_hz")), (0.0, None));
}
