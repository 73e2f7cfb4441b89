//! Reading AIGER files for the gate-level model, good and bad.

use std::path::Path;

use warpline::Portable;
use warpline_models::gates::{Gates, Parameters};

use crate::circuits::Circuit;
use crate::gates::{on_file, simulate};
use crate::support::temporary_file;

#[test]
fn the_identity_follows_the_circuit_and_not_the_format() {
    let identity = |file| on_file(file, "").unwrap().identity();
    let (counter, other_start) = (Circuit::counter(4, 3), Circuit::counter(4, 2));
    assert_eq!(identity(counter.ascii()), identity(counter.binary()));
    assert_ne!(identity(counter.ascii()), identity(other_start.ascii()));
}

#[test]
fn properties_symbols_and_comments_are_accepted() {
    // An uninitialised latch that toggles, a constant output, a bad state, a constraint, a justice
    // property of two literals, and a fairness constraint.
    let file = "aag 2 0 1 1 1 1 1 1 1\n2 3 2\n1\n4\n1\n2\n2\n3\n2\n4 2 1\nl0 phase\nc\nby a test\n";
    for file in [file.to_owned(), file.replace('\n', "\r\n")] {
        let run = simulate(on_file(file, "--cycles 2 --trace").unwrap());
        assert_eq!(run.output, "0\t-\t0\t1\n1\t-\t1\t3\n");
    }
}

#[test]
fn an_empty_circuit_runs() {
    let run = simulate(on_file("aag 0 0 0 0 0", "--trace").unwrap());
    assert_eq!((run.report.committed_events, run.number("and_gates")), (0, 0.0));
}

#[test]
fn a_long_chain_in_reverse_order_does_not_overflow_the_stack() {
    let model =
        on_file(Circuit::glitch_chain(20_000).ascii_backwards(), "--max-delay 1 --period 1");
    assert!(model.unwrap().warnings()[0].contains("takes 60000 ticks"));
}

#[test]
fn a_bad_file_is_refused_with_the_cause() {
    let cases: &[(&[u8], &str)] = &[
        (b"", "not an AIGER file"),
        (b"module top;", "not an AIGER file"),
        (b"\x1f\x8b\x08", "gunzip"),
        (b"aag 1 1 0\n", "line 1: expected the header"),
        (b"aag 99999999999 0 0 0 0\n", "line 1: expected the header"),
        (b"aig 4000000000 4000000000 0 0 0\n", "over the limit of 4194304"),
        (b"aag 1 1 0 0 1\n", "1 variables, but 2 inputs"),
        (b"aig 3 1 0 0 1\n", "3 variables, but 2 inputs"),
        (b"aag 0 0 0 4000000 0\n0\n", "line 3: expected an output, but the file ends"),
        (b"aag 0 0 0 0 0 0 0 1\n4000000000\n", "line 3: expected a justice"),
        (b"aag 1 1 0 0 0\n\x1b[2J\n", "line 2: expected an input, but found \"\\x1b[2J\""),
        (b"aag 1 1 0 0 0\n3\n", "line 2: literal 3 cannot be defined"),
        (b"aag 1 1 0 0 0\n0\n", "line 2: literal 0 cannot be defined"),
        (b"aag 2 2 0 0 0\n2\n2\n", "line 3: literal 2 is defined twice"),
        (b"aag 1 1 0 1 0\n2\n4\n", "line 3: literal 4 is above 3"),
        (b"aag 2 1 0 1 0\n2\n5\n", "literal 5 is used but never defined"),
        (b"aag 2 0 1 0 0\n2 3 4\n", "line 2: this latch's reset value must be 0, 1 or 2"),
        (b"aag 2 0 0 0 2\n2 4 1\n4 3 1\n", "loop with no latch"),
        (b"aig 1 0 0 0 1\n\x00\x00", "loop with no latch"),
        (b"aig 1 0 0 0 1\n\x01\x02", "literal 2, an operand is negative"),
        (b"aig 1 0 0 0 1\n\x01", "literal 2, the file ends"),
        (b"aig 1 0 0 0 1\n\xff\xff\xff\xff\x7f\x00", "over 32 bits"),
        (b"aig 1 0 0 0 1\n\x80\x80\x80\x80\x80\x80", "over 32 bits"),
    ];
    for (file, cause) in cases {
        let message = on_file(file, "").unwrap_err().to_string();
        assert!(message.starts_with("--circuit: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_directory_or_a_huge_file_is_not_read() {
    let refusal = |path: &Path| {
        let mut parameters = Parameters::default();
        parameters.circuit = Some(path.to_owned());
        Gates::new(parameters).unwrap_err().to_string()
    };
    assert!(refusal(tempfile::tempdir().unwrap().path()).contains("not a regular file"));
    let file = temporary_file("aag 0 0 0 0 0\n");
    file.as_file().set_len((128 << 20) + 1).unwrap();
    assert!(refusal(file.path()).contains("over the limit of 128 MiB"));
}

#[test]
fn a_damaged_file_is_refused_or_runs() {
    let circuit = Circuit::counter(3, 5);
    let binary = circuit.binary();
    assert!((0..binary.len()).all(|length| on_file(&binary[..length], "").is_err()));
    for file in [binary, circuit.ascii()] {
        let mut refused = 0;
        for (index, byte) in (0..file.len()).flat_map(|index| b"09 \n\xff".map(|b| (index, b))) {
            let mut damaged = file.clone();
            damaged[index] = byte;
            match on_file(damaged, "--cycles 3") {
                Ok(model) => assert!(simulate(model).report.committed_events > 0),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 2 * file.len(), "only {refused} were refused");
    }
}
