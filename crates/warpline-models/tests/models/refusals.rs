//! Bad parameters are refused, and the message starts with the flag at fault.

use warpline_models::datagrid::Datagrid;
use warpline_models::flood::Flood;
use warpline_models::gates::Gates;
use warpline_models::neurons::Neurons;
use warpline_models::packets::{self, Packets};
use warpline_models::pcs::Pcs;
use warpline_models::phold::Phold;
use warpline_models::phold_memory::PholdMemory;
use warpline_models::robots::Robots;
use warpline_models::{ParameterError, flood};

use crate::support::{attach, parse};

const NOT_POSITIVE: [&str; 4] = ["NaN", "-1", "0", "-inf"];
const ABSURD: [&str; 3] = ["inf", "1e300", "1e-300"];
const BAD_COUNTS: [&str; 2] = ["0", "4294967295"];
const BAD_SHARES: [&str; 3] = ["NaN", "-0.1", "1.1"];

/// Asserts that the model refuses each of `values` for `flag`, when the flags `others` come first.
#[track_caller]
fn assert_refused<P: clap::Args, M>(
    new: fn(P) -> Result<M, ParameterError>,
    others: &str,
    flag: &str,
    values: &[&str],
) {
    for value in values {
        let Err(error) = new(parse(&format!("{others} {flag}={value}"))) else {
            panic!("{flag} {value} was accepted");
        };
        assert!(error.to_string().starts_with(flag), "{flag} {value}: {error}");
    }
}

#[test]
fn phold() {
    assert_refused(Phold::new, "", "--lps", &["0"]);
    assert_refused(Phold::new, "", "--mean", &NOT_POSITIVE);
    assert_refused(Phold::new, "--hot-probability 0.5", "--hot-spots", &BAD_COUNTS);
    for flag in ["--remote", "--hot-probability", "--lookahead"] {
        assert_refused(Phold::new, "", flag, &BAD_SHARES);
    }
}

#[test]
fn phold_memory() {
    assert_refused(PholdMemory::new, "", "--lps", &BAD_COUNTS);
    assert_refused(PholdMemory::new, "", "--remote", &BAD_SHARES);
    assert_refused(PholdMemory::new, "", "--state-bytes", &["0", "2G", "15E"]);
    assert_refused(PholdMemory::new, "--state-bytes 1K", "--touch-bytes", &["1025"]);
}

#[test]
fn pcs() {
    for flag in ["--cells", "--channels"] {
        assert_refused(Pcs::new, "", flag, &BAD_COUNTS);
    }
    for flag in ["--utilization", "--call-duration"] {
        assert_refused(Pcs::new, "", flag, &NOT_POSITIVE);
        assert_refused(Pcs::new, "", flag, &ABSURD);
    }
    assert_refused(Pcs::new, "", "--residence", &NOT_POSITIVE);
    assert_refused(Pcs::new, "", "--log-fraction", &BAD_SHARES);
    assert_refused(Pcs::new, "--channels 1000000", "--cells", &["1000000"]);
}

#[test]
fn flood() {
    assert_refused(Flood::new, "", "--nodes", &BAD_COUNTS);
    assert_refused(Flood::new, "--shape mesh", "--nodes", &["100000"]);
    assert_refused(Flood::new, "", "--from", &["1024", "Rome"]);
    assert_refused(Flood::new, "", "--topology", &["no-such-file"]);
    assert_refused(Flood::new, "", "--weight", &["delay"]);
    assert_refused(Flood::new, "", "--encoding", &["utf-8"]);
}

#[test]
fn packets() {
    for flag in ["--load", "--rate", "--transmission"] {
        assert_refused(Packets::new, "", flag, &NOT_POSITIVE);
        assert_refused(Packets::new, "", flag, &ABSURD);
    }
    assert_refused(Packets::new, "", "--nodes", &["0", "16385", "4294967295"]);
    assert_refused(Packets::new, "--shape mesh", "--nodes", &["4000"]);
}

#[test]
fn datagrid() {
    for flag in ["--nodes", "--replication", "--keys-per-node", "--min-writes", "--max-writes"] {
        assert_refused(Datagrid::new, "", flag, &BAD_COUNTS);
    }
    for flag in ["--latency", "--write-time"] {
        assert_refused(Datagrid::new, "", flag, &NOT_POSITIVE);
        assert_refused(Datagrid::new, "", flag, &ABSURD);
    }
    assert_refused(Datagrid::new, "", "--transactions", &["0"]);
    assert_refused(Datagrid::new, "--nodes 2", "--replication", &["3"]);
    assert_refused(Datagrid::new, "--max-writes 20", "--min-writes", &["21"]);
    assert_refused(Datagrid::new, "--keys-per-node 1", "--max-writes", &["65"]);
}

#[test]
fn robots() {
    for flag in ["--cells", "--robots", "--cluster-size"] {
        assert_refused(Robots::new, "", flag, &BAD_COUNTS);
    }
    for flag in ["--shift-period", "--tenure"] {
        assert_refused(Robots::new, "", flag, &NOT_POSITIVE);
    }
    assert_refused(Robots::new, "", "--obstacles", &BAD_SHARES);
    assert_refused(Robots::new, "", "--cells", &["1"]);
    assert_refused(Robots::new, "--cells 1000000", "--robots", &["1000"]);
}

#[test]
fn gates() {
    for flag in ["--bits", "--cycles", "--period", "--max-delay"] {
        assert_refused(Gates::new, "", flag, &BAD_COUNTS);
    }
    assert_refused(Gates::new, "", "--activity", &BAD_SHARES);
    assert_refused(Gates::new, "", "--circuit", &["no-such-file"]);
}

#[test]
fn neurons() {
    assert_refused(Neurons::new, "", "--neurons", &["0", "4", "4294967295"]);
    assert_refused(Neurons::new, "", "--synapses", &["6711", "4294967295"]);
    for flag in ["--weight", "--drive", "--delay"] {
        assert_refused(Neurons::new, "", flag, &NOT_POSITIVE);
        assert_refused(Neurons::new, "", flag, &ABSURD);
    }
    for flag in ["--inhibition", "--warm-up"] {
        assert_refused(Neurons::new, "", flag, &["NaN", "-1", "inf"]);
    }
}

#[test]
fn a_bad_file_is_refused_with_the_cause() {
    let mut parameters = flood::Parameters::default();
    let _file = attach(&mut parameters.network, "a b 1\nb c -1\n");
    let message = Flood::new(parameters).unwrap_err().to_string();
    assert!(message.starts_with("--topology: ") && message.contains(":2: "), "{message}");

    let large: String = (0..20_000).map(|node| format!("hub n{node} 1\n")).collect();
    for (text, cause) in [(large.as_str(), "routing tables"), ("a b 1e308\n", "delay 1e308")] {
        let mut parameters = packets::Parameters::default();
        let _file = attach(&mut parameters.network, text);
        let message = Packets::new(parameters).unwrap_err().to_string();
        assert!(message.starts_with("--topology: ") && message.contains(cause), "{message}");
    }
}
