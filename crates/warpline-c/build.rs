//! Compiles the C half of the runtime.

use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=c");
    println!("cargo::rerun-if-changed=include");
    let target = |part| env::var(format!("CARGO_CFG_TARGET_{part}")).unwrap_or_default();
    if target("OS") != "linux" || target("ENV") != "gnu" {
        return;
    }
    let entries = fs::read_dir("c").expect("the crate has its C sources").flatten();
    let mut sources: Vec<_> = entries.map(|entry| entry.path()).collect();
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    sources.sort();
    cc::Build::new()
        .files(sources)
        .include("include")
        .std("gnu11")
        // Containing a fault depends on the layout of stack frames, so tests must get the code that users get.
        .opt_level(3)
        .define("_GNU_SOURCE", None)
        // A fortified `longjmp` refuses to leave the signal stack for a coroutine's.
        .flag("-U_FORTIFY_SOURCE")
        .flag("-ftls-model=initial-exec")
        .flag("-fno-plt")
        // A C++ model's exceptions pass through `operator new` and the dispatchers.
        .flag("-fexceptions")
        // Otherwise every call into the model would touch each page of the gap in `struct frame`.
        .flag_if_supported("-fno-stack-clash-protection")
        .compile("warpline_c_half");
}
