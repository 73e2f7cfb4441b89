//! Embeds the static library of `warpline-c`, since `cargo install` keeps only the binary.
//!
//! Stable Cargo has no artifact dependencies. But it builds every crate type of a dependency, side
//! by side, before it compiles a binary, and tells the compiler where the `rlib` is.

use std::path::Path;
use std::{env, fs};

use proc_macro::TokenStream;

/// The library as a `&[u8]`. It is empty where nothing is linked, as under `cargo check`.
#[proc_macro]
pub fn static_library(_: TokenStream) -> TokenStream {
    let code = match compiler_arguments().iter().find_map(|argument| archive(argument)) {
        Some(path) => format!("include_bytes!({path:?})"),
        None => "&[]".to_owned(),
    };
    code.parse().expect("both expansions are expressions")
}

fn compiler_arguments() -> Vec<String> {
    let expand = |argument: String| match argument.strip_prefix('@').map(fs::read_to_string) {
        Some(Ok(file)) => file.lines().map(str::to_owned).collect(),
        _ => vec![argument],
    };
    env::args_os().filter_map(|argument| argument.into_string().ok()).flat_map(expand).collect()
}

fn archive(argument: &str) -> Option<String> {
    let stem = argument.strip_prefix("warpline_c=")?.strip_suffix(".rlib")?;
    Path::new(&format!("{stem}.a")).canonicalize().ok()?.into_os_string().into_string().ok()
}
