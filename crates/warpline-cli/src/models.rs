//! The models that `warpline run` knows.

use std::process::ExitCode;

use warpline::cli::Flags;
use warpline_models::{ParameterError, phold};

#[derive(clap::Subcommand)]
pub(crate) enum Bundled {
    /// The PHOLD benchmark: a fixed number of events hop between LPs
    Phold(phold::Parameters),
}

impl Bundled {
    pub(crate) fn run(self, flags: &Flags) -> Result<ExitCode, ParameterError> {
        Ok(match self {
            Self::Phold(parameters) => flags.run(phold::Phold::new(parameters)?),
        })
    }
}
