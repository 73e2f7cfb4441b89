//! `warpline cc`: the C compiler, with the headers and the library of the ROOT-Sim APIs.

mod arguments;
mod compiler;
mod embedded;
mod flags;
mod objects;
mod unheld;

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

use arguments::Arguments;
use warpline::cli::refuse;

pub(crate) const HELP: &str = "\
Compile a C model that was written for ROOT-Sim

Usage: warpline cc [--api 3|2|1] [--cross-state] [COMPILER FLAGS] FILE... [-o MODEL]
       warpline cc --install PREFIX

Options:
      --api 3|2|1         Which ROOT-Sim.h: ROOT-Sim/core's, or HPDCS/ROOT-Sim's 2 or 1.0 [default: 3]
      --cross-state       Let events follow pointers into other LPs' memory
      --compiler PROGRAM  gcc or clang, or g++ or clang++ for C++ [default: the variable WARPLINE_CC, or cc]
      --install PREFIX    Write the library, the headers and pkg-config files there

All else goes to the compiler.";

pub(crate) fn run(arguments: impl Iterator<Item = OsString>) -> ExitCode {
    Arguments::parse(arguments).and_then(|arguments| execute(&arguments)).unwrap_or_else(refuse)
}

fn execute(arguments: &Arguments) -> Result<ExitCode, String> {
    if arguments.wants_help {
        println!("{HELP}");
        Ok(ExitCode::SUCCESS)
    } else if !cfg!(all(target_os = "linux", target_env = "gnu")) {
        Err("C models need Linux with glibc".into())
    } else if let Some(prefix) = &arguments.install {
        embedded::install(Path::new(prefix)).map(|()| ExitCode::SUCCESS)
    } else {
        compile(arguments)
    }
}

fn compile(arguments: &Arguments) -> Result<ExitCode, String> {
    let scratch = tempfile::tempdir()
        .map_err(|error| format!("cannot make a temporary directory: {error}"))?;
    let chosen = arguments.compiler.clone().or_else(|| env::var_os("WARPLINE_CC"));
    let program = chosen.unwrap_or_else(|| "cc".into());
    let cannot_run =
        |error| format!("cannot run the C compiler {program:?}: {error}; install gcc or clang");

    let is_clang = compiler::is_clang(&program).map_err(cannot_run)?;

    let mut compiler = Command::new(&program);
    let headers = embedded::headers(scratch.path())?;
    compiler.arg("-I").arg(headers.join(format!("api{}", arguments.api)));
    compiler.arg("-I").arg(headers.join("common"));
    compiler.args(flags::compiling()).args(compiler::zeroing(&program));
    let links = arguments.links();
    let cross_state =
        if links { objects::is_cross_state(arguments)? } else { arguments.cross_state };
    let markers = links.then(|| embedded::markers(scratch.path())).transpose()?;
    compiler.args(markers.iter().map(|[first, _]| first)).args(&arguments.rest);
    if arguments.api <= 2 && !arguments.rest.iter().any(|flag| flag == "-fno-common") {
        // Models of that time define variables in headers.
        compiler.arg("-fcommon");
    }
    if is_clang {
        // Its linker plug-in fails on the newer bitcode that Rust's standard library carries. And clang
        // warns of each flag that a step does not use.
        compiler.args(["-fno-lto", "-Wno-unused-command-line-argument"]);
    }
    if cross_state {
        compiler.args(flags::instrumentation(is_clang));
    }
    if let Some([_, last]) = &markers {
        compiler.args(["-x", "none"]).arg(last).arg(embedded::library(scratch.path())?);
        compiler.args(flags::linking(cross_state));
        if arguments.links_statically() {
            compiler.arg(flags::static_linking(program.to_string_lossy().contains("++")));
        }
    }
    let map = scratch.path().join("link.map");
    if links && !arguments.asks_for_link_map() {
        compiler.args(["-Xlinker", "--cref", "-Xlinker", "-Map", "-Xlinker"]).arg(&map);
    }
    let status = compiler.status().map_err(cannot_run)?;
    if status.success() {
        unheld::warn_about(&map);
    }
    Ok(ExitCode::from(status.code().map_or(1, |code| code as u8)))
}
