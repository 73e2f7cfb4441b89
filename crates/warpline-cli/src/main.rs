//! The `warpline` command.

mod cc;
mod models;

use std::any::TypeId;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, CommandFactory, FromArgMatches, Parser};
use clap_complete::Shell;
use warpline::cli::{CollectFlags, Flags};

use crate::models::Bundled;

#[global_allocator]
static ALLOCATOR: warpline::memory::CacheAware = warpline::memory::CacheAware;

const EXAMPLES: &str = "\
Examples:
  warpline run phold --lps 4096 --until 1e4
  warpline run phold --engine sequential --digest --stats phold.json
  warpline run pcs --cells 256 --log-fraction 0.01 --output calls.log
  warpline run flood --topology network.graphml --from Rome
  warpline run robots --report run.html
  warpline run packets --critical-path
  warpline run pcs --replications 10
  warpline run --help          (lists the models)
  warpline run MODEL --help    (lists a model's flags)

The model's output goes to standard output, and progress and the summary to standard error.
Exit status: 0 done, 1 the run failed, 2 bad flags or input, 130 interrupted.";

const COLLECT_EXAMPLES: &str = "\
Examples:
  warpline collect --listen 127.0.0.1:7171 --dir results
  warpline run pcs --log-fraction 0.01 --output tcp://127.0.0.1:7171
  tail -f results/run-0001/stdout

The connection is not encrypted.
Exit status: 0 done, 1 a run's output is incomplete, 2 bad flags, 130 interrupted.";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  source <(warpline completions bash)    # in ~/.bashrc
  source <(warpline completions zsh)     # in ~/.zshrc, after compinit
  warpline completions fish > ~/.config/fish/completions/warpline.fish";

/// Parallel discrete-event simulation that gives exactly the sequential result
#[derive(Parser)]
#[command(name = "warpline", version, after_help = EXAMPLES, max_term_width = 100)]
enum Command {
    /// Run one of the bundled models
    #[command(after_help = EXAMPLES, disable_help_subcommand = true)]
    #[command(subcommand_value_name = "MODEL", subcommand_help_heading = "Models")]
    #[command(override_usage = "warpline run <MODEL> [OPTIONS]")]
    Run {
        #[command(subcommand)]
        model: Box<Bundled>,
        #[command(flatten)]
        flags: Box<Flags>,
    },
    /// Store the output of runs that were given --output tcp://HOST:PORT
    #[command(after_help = COLLECT_EXAMPLES)]
    Collect(CollectFlags),
    /// Compile a C model that was written for ROOT-Sim
    #[command(override_help = cc::HELP)]
    Cc,
    /// Print a script that completes warpline's commands and flags in a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell that is to read the script
        shell: Shell,
    },
}

fn main() -> ExitCode {
    // `cc` passes a compiler's flags on, which clap cannot parse.
    if std::env::args_os().nth(1).is_some_and(|command| command == "cc") {
        return cc::run(std::env::args_os().skip(2));
    }
    match Command::from_arg_matches(&parser().get_matches()).unwrap_or_else(|error| error.exit()) {
        Command::Run { model, flags } => model.run(*flags).unwrap_or_else(warpline::cli::refuse),
        Command::Collect(flags) => flags.run(),
        Command::Cc => cc::run(std::iter::empty()),
        Command::Completions { shell } => print_completions(shell),
    }
}

/// The parser, adjusted so that the common flags may stand on either side of the model's name.
fn parser() -> clap::Command {
    Command::command().mut_subcommand("run", |run| {
        run.mut_args(|flag| flag.global(true)).mut_subcommands(|model| model.mut_args(allow_minus))
    })
}

fn print_completions(shell: Shell) -> ExitCode {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut parser(), "warpline", &mut script);
    match io::stdout().write_all(&script) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let _ = writeln!(io::stderr(), "error: cannot write to standard output: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Lets `-1`, `-.5` and `-inf` reach the flag's own check instead of being taken for unknown flags.
fn allow_minus(flag: Arg) -> Arg {
    let kind = flag.get_value_parser().type_id();
    if !flag.get_action().takes_values() {
        flag
    } else if kind == TypeId::of::<String>() || kind == TypeId::of::<PathBuf>() {
        flag.allow_negative_numbers(true)
    } else {
        flag.allow_hyphen_values(true)
    }
}
