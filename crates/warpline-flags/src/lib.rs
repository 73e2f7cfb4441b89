//! The standard command line, for a model's own binary.
//!
//! Flatten [`Flags`] into your arguments, and the binary has the flags, progress bar, summary,
//! statistics file, report page, signal handling and exit statuses of `warpline run`. For saving
//! and clusters, make the model [`Portable`](warpline_kernel::Portable) and call
//! [`Flags::run_portable`]. Declare the files that the program reads with [`Flags::with_input`], so
//! that no output can overwrite them.
//!
//! ```no_run
//! use std::process::ExitCode;
//!
//! use clap::Parser;
//! # use warpline::prelude::*;
//! # struct Mesh { nodes: u32 }
//! # impl Model for Mesh {
//! #     type Time = f64;
//! #     type State = ();
//! #     type Event = ();
//! #     fn lps(&self) -> u32 { self.nodes }
//! #     fn init(&self, _: &mut Context<Self>) {}
//! #     fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) {}
//! # }
//!
//! #[derive(Parser)]
//! struct Arguments {
//!     #[arg(long, default_value_t = 1024)]
//!     nodes: u32,
//!     #[command(flatten)]
//!     flags: warpline::cli::Flags,
//! }
//!
//! fn main() -> ExitCode {
//!     let Arguments { nodes, flags } = Arguments::parse();
//!     flags.run(Mesh { nodes })
//! }
//! ```

mod collect;
mod destination;
mod exit;
mod files;
mod flags;
mod interrupt;
mod logs;
mod outcome;
mod page;
mod progress;
mod ranks;
mod replications;
mod reporter;
mod run;
mod screen;
mod simulation;
mod start;
mod statistics;
mod summary;
mod text;
mod token;
mod until;
mod values;

pub use collect::CollectFlags;
pub use exit::refuse;
pub use flags::Flags;
pub use text::warn;
