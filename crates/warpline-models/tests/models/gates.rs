//! The gate-level model against integer arithmetic.

use std::collections::HashSet;

use warpline::prelude::*;
use warpline_models::ParameterError;
use warpline_models::gates::{Gates, Parameters};

use crate::circuits::Circuit;
use crate::support::{Run, assert_near, parse, run_with, temporary_file};

pub fn on_file(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Gates, ParameterError> {
    let (mut parameters, file): (Parameters, _) = (parse(flags), temporary_file(bytes));
    parameters.circuit = Some(file.path().to_owned());
    Gates::new(parameters)
}

pub fn simulate(model: Gates) -> Run<Gates> {
    run_with(model, |simulation| simulation.with_engine(Engine::Sequential))
}

/// The inputs, latches and outputs at the end of each cycle.
fn trace(model: Gates) -> Vec<[u64; 3]> {
    let parse_line = |(cycle, line): (usize, &str)| {
        let fields: Vec<&str> = line.split('\t').collect();
        assert_eq!((fields.len(), fields[0]), (4, cycle.to_string().as_str()));
        [1, 2, 3].map(|field| u64::from_str_radix(&fields[field].replace('-', "0"), 16).unwrap())
    };
    simulate(model).output.lines().enumerate().map(parse_line).collect()
}

fn is_product(bits: u32, &[inputs, _, outputs]: &[u64; 3]) -> bool {
    (inputs % (1 << bits)) * (inputs >> bits) == outputs
}

#[test]
fn the_built_in_circuit_multiplies() {
    for (bits, max_delay) in [(1, 3), (2, 1), (7, 20), (13, 3)] {
        let flags = format!("--bits {bits} --max-delay {max_delay} --cycles 40 --trace");
        let cycles = trace(Gates::new(parse(&flags)).unwrap());
        assert_eq!(cycles.len(), 40);
        assert!(cycles.iter().all(|cycle| is_product(bits, cycle)), "{flags}: {cycles:?}");
        assert!(cycles.iter().any(|&[.., outputs]| outputs >= 1 << (2 * bits - 2)), "{flags}");
    }
}

#[test]
fn a_multiplier_from_a_file_multiplies_in_every_format() {
    let circuit = Circuit::multiplier(5);
    for file in [circuit.ascii(), circuit.ascii_backwards(), circuit.binary()] {
        let cycles = trace(on_file(file, "--cycles 60 --trace").unwrap());
        assert!(cycles.iter().all(|cycle| is_product(5, cycle)), "{cycles:?}");
        assert!(cycles.iter().collect::<HashSet<_>>().len() > 50);
    }
}

#[test]
fn a_counter_counts_from_its_reset_value() {
    let circuit = Circuit::counter(5, 0b10110);
    for file in [circuit.ascii(), circuit.ascii_backwards(), circuit.binary()] {
        let mut count = 0b10110;
        for [is_enabled, latches, outputs] in trace(on_file(file, "--cycles 99 --trace").unwrap()) {
            assert_eq!((latches, outputs), (count % 32, 31 - count % 32));
            count += is_enabled;
        }
        assert!(count > 55, "the counter must wrap round");
    }
}

#[test]
fn latches_in_a_row_shift_by_one_place_in_each_cycle() {
    let ring = "aag 3 0 3 1 0\n2 6 1\n4 2\n6 4\n7\n";
    let run = simulate(on_file(ring, "--cycles 4 --max-delay 1 --trace").unwrap());
    assert_eq!(run.output, "0\t-\t1\t1\n1\t-\t2\t1\n2\t-\t4\t0\n3\t-\t1\t1\n");
}

#[test]
fn a_short_period_gives_a_warning_and_unsettled_outputs() {
    let model = |flags: &str| Gates::new(parse(&format!("--bits 8 --trace {flags}"))).unwrap();
    assert!(model("").warnings().is_empty());
    assert!(model("--period 10").warnings()[0].contains("--period 10"));
    assert!(!trace(model("--period 10")).iter().all(|cycle| is_product(8, cycle)));
}

#[test]
fn a_gate_toggles_at_most_once_in_a_tick() {
    let run = simulate(on_file(Circuit::glitch_chain(60).binary(), "--max-delay 1").unwrap());
    assert_eq!((run.number("and_gates"), run.number("longest_path")), (240.0, 180.0));
    assert!((1000.0..240.0 * 180.0 * 20.0).contains(&run.number("toggles")));
}

#[test]
fn inputs_flip_as_often_as_the_activity_says() {
    let run = simulate(on_file("aig 100 100 0 0 0\n", "--cycles 500 --activity 0.2").unwrap());
    assert_near(run.number("toggles"), 100.0 * 500.0 * 0.2, 0.04);
    assert_eq!(run.output, "");
}
