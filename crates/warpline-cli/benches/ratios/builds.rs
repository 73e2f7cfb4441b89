//! The CPU time of builds, in this checkout and in another one.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

use crate::measure::median;

type Measure = fn(&Path, u16) -> Result<String, Box<dyn Error>>;

/// Each takes the baseline's checkout and the number of pairs.
pub const ALL: [(&str, Measure); 2] = [("build/rebuild", rebuild), ("build/clean", clean)];

const THIS_CHECKOUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
const MODEL: &str = include_str!("user_model.rs");
/// The number in the model that each edit changes.
const MEAN_DELAY: &str = "120.0";

/// Parses the option that names the baseline.
pub fn checkout(path: &str) -> Result<PathBuf, &'static str> {
    let is_checkout = |path: &PathBuf| path.join("crates/warpline/Cargo.toml").is_file();
    fs::canonicalize(path).ok().filter(is_checkout).ok_or("it is not a checkout of Warpline")
}

/// A user's `cargo build --release` after changing one number in a model.
fn rebuild(baseline: &Path, pairs: u16) -> Result<String, Box<dyn Error>> {
    let (ours, theirs) = (built_package(THIS_CHECKOUT.as_ref())?, built_package(baseline)?);
    let mut mean_delay: f64 = MEAN_DELAY.parse()?;
    compare([ours.path(), theirs.path()], pairs, |package| {
        mean_delay += 1.0;
        let edited = MODEL.replace(MEAN_DELAY, &format!("{mean_delay:?}"));
        fs::write(package.join("src/main.rs"), edited)?;
        cargo(package, "build --release", &package.join("target"))
    })
}

/// `cargo build --release` of the workspace, into an empty folder.
fn clean(baseline: &Path, pairs: u16) -> Result<String, Box<dyn Error>> {
    compare([THIS_CHECKOUT.as_ref(), baseline], pairs, |checkout| {
        let target = tempfile::tempdir()?;
        cargo(checkout, "fetch --locked", target.path())?;
        cargo(checkout, "build --release --locked", target.path())
    })
}

/// A package outside any workspace, and so with Cargo's default profile, that has been built once.
fn built_package(checkout: &Path) -> Result<TempDir, Box<dyn Error>> {
    let package = tempfile::tempdir()?;
    let (folder, library) = (package.path(), checkout.join("crates/warpline"));
    let manifest = format!(
        "[package]\nname = \"model\"\nedition = \"2024\"\n\n\
         [dependencies]\nwarpline = {{ path = {library:?} }}\n\n[workspace]\n"
    );
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::copy(checkout.join("Cargo.lock"), folder.join("Cargo.lock"))?;
    fs::create_dir(folder.join("src"))?;
    fs::write(folder.join("src/main.rs"), MODEL)?;
    cargo(folder, "build --release", &folder.join("target"))?;
    Ok(package)
}

/// Calls `build` on the two folders in turn, and describes the first's times over the second's.
fn compare(
    [ours, theirs]: [&Path; 2],
    pairs: u16,
    mut build: impl FnMut(&Path) -> Result<f64, Box<dyn Error>>,
) -> Result<String, Box<dyn Error>> {
    let mut times = Vec::new();
    for _ in 0..pairs {
        times.push((build(ours)?, build(theirs)?));
    }
    let ratios = times.iter().map(|(ours, theirs)| ours / theirs);
    Ok(format!(
        "{:5.2} of the baseline's CPU time ({:.2} to {:.2})  {:.1} s against {:.1} s",
        median(ratios.clone()),
        ratios.clone().fold(f64::MAX, f64::min),
        ratios.fold(0.0, f64::max),
        median(times.iter().map(|pair| pair.0)),
        median(times.iter().map(|pair| pair.1)),
    ))
}

/// Runs Cargo in `folder`, and returns the CPU seconds of it and of all that it started.
fn cargo(folder: &Path, arguments: &str, target: &Path) -> Result<f64, Box<dyn Error>> {
    let mut shell = Command::new("sh");
    shell.args(["-c", "\"$@\" >&2 && times", "sh"]);
    shell.arg(env::var_os("CARGO").unwrap_or("cargo".into())).args(arguments.split(' '));
    // Neither a compiler cache nor the caller's profile may change what is measured.
    shell.env("RUSTC_WRAPPER", "").env_remove("CARGO_INCREMENTAL");
    let names = env::vars_os().map(|(name, _)| name);
    for name in names.filter(|name| name.to_string_lossy().starts_with("CARGO_PROFILE_")) {
        shell.env_remove(name);
    }
    shell.current_dir(folder).env("CARGO_TARGET_DIR", target).env("LC_ALL", "C");
    let output = shell.output()?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(format!("`cargo {arguments}` failed in {folder:?}:\n{complaint}").into());
    }
    let printed = String::from_utf8_lossy(&output.stdout);
    Ok(children_seconds(&printed).ok_or(format!("the shell's `times` printed {printed:?}"))?)
}

/// The second line of `times` has the children's user and system time, as in `1m2.50s 0m0.75s`.
fn children_seconds(printed: &str) -> Option<f64> {
    let seconds = |time: &str| {
        let (minutes, seconds) = time.strip_suffix('s')?.split_once('m')?;
        Some(60.0 * minutes.parse::<f64>().ok()? + seconds.parse::<f64>().ok()?)
    };
    printed.lines().nth(1)?.split_whitespace().map(seconds).sum()
}
