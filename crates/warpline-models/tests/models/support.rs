//! Building models from flags, and running them under a time-out.

use std::io::Write;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tempfile::NamedTempFile;
use warpline::prelude::*;
use warpline_models::network::Network;

const TIME_OUT: Duration = Duration::from_secs(60);

pub fn parse<P: clap::Args>(flags: &str) -> P {
    let command = P::augment_args(clap::Command::new("model").no_binary_name(true));
    P::from_arg_matches(&command.try_get_matches_from(flags.split_whitespace()).unwrap()).unwrap()
}

pub fn temporary_file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

/// Makes `network` read a file with this text. The file is deleted when the result is dropped.
#[must_use]
pub fn attach(network: &mut Network, text: impl AsRef<[u8]>) -> NamedTempFile {
    let file = temporary_file(text);
    network.topology = Some(file.path().to_owned());
    file
}

pub struct Run<M: Model> {
    pub report: Report<M>,
    pub output: String,
}

impl<M: Model> Run<M> {
    #[track_caller]
    pub fn number(&self, name: &str) -> f64 {
        let results = &self.report.results;
        results.number(name).unwrap_or_else(|| panic!("no {name} in {results:?}"))
    }
}

pub fn run<M: Model + Send + 'static>(model: M, until: M::Time) -> Run<M> {
    run_with(model, move |simulation| simulation.with_engine(Engine::Sequential).until(until))
}

pub fn run_with<M: Model + Send + 'static>(
    model: M,
    configure: impl FnOnce(Simulation<M>) -> Simulation<M> + Send + 'static,
) -> Run<M> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut output = Vec::new();
        let simulation = Simulation::new(model).with_seed(7).with_digest(true);
        let report = configure(simulation.with_stdout(&mut output)).run().unwrap();
        sender.send(Run { report, output: String::from_utf8(output).unwrap() }).ok();
    });
    receiver.recv_timeout(TIME_OUT).expect("the run failed or hung")
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, relative_tolerance: f64) {
    let near = (actual - expected).abs() <= relative_tolerance * expected.abs();
    assert!(near, "{actual} is not within {relative_tolerance} of {expected}");
}
