//! The collector's command line.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use warpline_collector::{Collector, Notice};
use warpline_kernel::StopHandle;

use crate::exit::{self, Failure, Status};
use crate::interrupt::Interrupt;
use crate::token::TokenFlags;
use crate::{text, values};

/// The flags of `warpline collect`, to flatten into a `clap` parser.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[group(skip)]
pub struct CollectFlags {
    /// HOST:PORT, or a port on loopback; port 0 picks a free one. Any other host needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7171")]
    #[arg(value_parser = values::listen, allow_negative_numbers = true)]
    listen: String,

    /// Where to make a directory for each run; it is created if it is missing
    #[arg(long = "dir", value_name = "DIR")]
    directory: PathBuf,

    /// Exit after one run, instead of serving until Ctrl-C
    #[arg(long)]
    once: bool,

    /// How long a silence means a lost connection, on both sides [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = values::timeout, allow_hyphen_values = true)]
    timeout: Option<Duration>,

    #[command(flatten)]
    token: TokenFlags,
}

impl CollectFlags {
    /// Prints the address to standard output, serves, and returns the exit status: 1 if the output
    /// of any run is incomplete, 2 for bad flags, and otherwise 130 after a signal, or 0.
    ///
    /// It takes over signals as [`Flags::run`](crate::Flags::run) does.
    #[must_use = "return this from `main`"]
    pub fn run(&self) -> ExitCode {
        exit::finish(self.serve())
    }

    fn serve(&self) -> Result<Status, Failure> {
        let (token, stop) = (self.token.read()?, StopHandle::new());
        let mut collector = Collector::bind(&self.listen, &self.directory, token.as_deref())
            .map_err(Failure::bad_input)?
            .with_stop_handle(stop.clone());
        if let Some(timeout) = self.timeout {
            collector = collector.with_timeout(timeout);
        }
        let interrupt = Interrupt::catch(&stop, false)?;
        // The collector is of use even if nobody reads this.
        let _ = writeln!(io::stdout(), "listening on {}", collector.address());
        let served = if self.once { collector.serve_one(log) } else { collector.serve(log) };
        served.map(|()| interrupt.status()).map_err(Failure::failed)
    }
}

fn log(notice: Notice) {
    match notice {
        Notice::Incomplete { .. } => text::labelled("error", notice),
        Notice::Refused { .. } => text::warn(notice),
        _ => text::say(&text::printable(&notice.to_string())),
    }
}
