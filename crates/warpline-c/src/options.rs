//! A run's options: what the program says, overridden by `WARPLINE_*` variables.
//!
//! Each of the standard flags has a variable, such as `WARPLINE_MEMORY_LIMIT` for `--memory-limit`.

use std::collections::BTreeMap;
use std::env;
use std::ffi::{OsStr, OsString};

use clap::{Arg, CommandFactory, FromArgMatches, Parser};
use warpline::cli::Flags;

use crate::program::Program;

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
pub(crate) struct Options {
    #[command(flatten)]
    pub(crate) flags: Flags,
    /// The least delay between two LPs, which neither API has a way to declare.
    #[arg(long, default_value_t = 0.0)]
    pub(crate) lookahead: f64,
    /// For tests: see `Simulation::with_stress`.
    #[arg(long)]
    pub(crate) stress: Option<u64>,
    /// The seed in `flags`, where it is private.
    #[arg(skip)]
    pub(crate) run_seed: u64,
    #[arg(skip)]
    pub(crate) is_checked: bool,
    #[arg(skip)]
    pub(crate) has_huge_pages: bool,
}

/// Each flag's value. A switch has none.
type Settings = BTreeMap<String, Option<OsString>>;

impl Options {
    pub(crate) fn read(program: &Program, statistics: Option<&OsStr>) -> Result<Self, String> {
        let mut settings = settings_of(program, statistics);
        for flag in Self::command().get_arguments() {
            override_from_variable(flag, &mut settings)?;
        }
        let arguments = settings.iter().map(|(name, value)| argument(name, value.as_deref()));
        let matches = Self::command().try_get_matches_from(arguments).map_err(|it| summary(&it))?;
        let options = Self::from_arg_matches(&matches).map_err(|error| summary(&error))?;
        let run_seed = matches.get_one("seed").copied().unwrap_or_default();
        let allocator = settings.get("allocator").and_then(|value| value.as_ref()?.to_str());
        let has_huge_pages =
            !allocator.is_some_and(|text| text == "system" || text.contains("no-huge-pages"));
        Ok(Self { is_checked: settings.contains_key("check"), run_seed, has_huge_pages, ..options })
    }
}

fn settings_of(program: &Program, statistics: Option<&OsStr>) -> Settings {
    let numbers = [
        ("threads", u64::from(program.threads)),
        ("checkpoint", program.checkpoint.into()),
        ("seed", program.seed),
    ];
    let mut settings = Settings::new();
    let mut set = |name: &str, value: Option<OsString>| settings.insert(name.to_owned(), value);
    for (name, number) in numbers.into_iter().filter(|(_, number)| *number > 0) {
        set(name, Some(number.to_string().into()));
    }
    if program.until > 0.0 && program.until < f64::MAX {
        set("until", Some(format!("{:e}", program.until).into()));
    }
    if program.serial {
        set("engine", Some("sequential".into()));
    }
    if program.quiet {
        set("quiet", None);
    }
    if let Some(name) = statistics {
        set("stats", Some([name, OsStr::new(".json")].into_iter().collect()));
    }
    settings
}

fn override_from_variable(flag: &Arg, settings: &mut Settings) -> Result<(), String> {
    let Some(name) = flag.get_long() else { return Ok(()) };
    let variable = format!("WARPLINE_{}", name.to_uppercase().replace('-', "_"));
    let Some(value) = env::var_os(&variable).filter(|value| !value.is_empty()) else {
        return Ok(());
    };
    if flag.get_action().takes_values() {
        // Parse the flag on its own, so that an error can name the variable.
        let alone = Options::command().try_get_matches_from([argument(name, Some(&value))]);
        if let Some(error) = alone.err().filter(is_about_value) {
            return Err(format!("{variable}: {}", summary(&error)));
        }
        settings.insert(name.to_owned(), Some(value));
    } else if value == "1" {
        settings.insert(name.to_owned(), None);
    } else if value == "0" {
        settings.remove(name);
    } else {
        return Err(format!("{variable} must be 0 or 1, not {value:?}"));
    }
    Ok(())
}

fn is_about_value(error: &clap::Error) -> bool {
    error.kind() != clap::error::ErrorKind::MissingRequiredArgument
}

fn argument(name: &str, value: Option<&OsStr>) -> OsString {
    let mut argument = OsString::from(format!("--{name}"));
    argument.extend(value.into_iter().flat_map(|value| [OsStr::new("="), value]));
    argument
}

/// The first paragraph of clap's message. The rest is about a command line that nobody typed.
fn summary(error: &clap::Error) -> String {
    let text = error.to_string();
    let paragraph = text.trim_start_matches("error: ").lines().take_while(|line| !line.is_empty());
    paragraph.map(str::trim).collect::<Vec<_>>().join(" ")
}
