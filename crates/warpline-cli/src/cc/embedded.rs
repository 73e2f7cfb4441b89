//! Writes out the C headers and the static library that are embedded in this binary.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use super::flags;

// `include` links to the folder in warpline-c, since a package holds nothing from outside its own.
macro_rules! headers {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("include/", $name)))),*]
    };
}

const HEADERS: [(&str, &str); 7] = headers![
    "api1/ROOT-Sim.h",
    "api2/ROOT-Sim.h",
    "api3/ROOT-Sim.h",
    "api3/ROOT-Sim/random.h",
    "api3/ROOT-Sim/topology.h",
    "common/iostream",
    "common/warpline/cxx.h"
];
static LIBRARY: &[u8] = warpline_c_embed::static_library!();

/// Writes a file atomically, since another compiler under `make -j` may be reading it.
fn write(path: PathBuf, content: &[u8]) -> Result<PathBuf, String> {
    let attempt = || -> io::Result<()> {
        fs::create_dir_all(path.parent().unwrap_or(&path))?;
        let draft = path.with_extension(format!("{}.part", std::process::id()));
        let written = fs::write(&draft, content).and_then(|()| fs::rename(&draft, &path));
        written.inspect_err(|_| _ = fs::remove_file(&draft))
    };
    attempt().map_err(|error| format!("cannot write {path:?}: {error}"))?;
    Ok(path)
}

/// Writes the headers that are missing or differ. The others keep their time stamps, for `make`.
fn write_headers(directory: PathBuf) -> Result<PathBuf, String> {
    for (name, text) in HEADERS {
        if !fs::read(directory.join(name)).is_ok_and(|found| found == text.as_bytes()) {
            write(directory.join(name), text.as_bytes())?;
        }
    }
    Ok(directory)
}

/// Returns the directory of the headers. Dependency files (`-MD`) name them, so they go to the
/// user's cache, and to `scratch` only if that cannot be written.
pub(super) fn headers(scratch: &Path) -> Result<PathBuf, String> {
    let mut hasher = DefaultHasher::new();
    HEADERS.hash(&mut hasher);
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache")));
    let lasting =
        cache.map(|cache| cache.join(format!("warpline/include-{:016x}", hasher.finish())));
    match lasting.map(write_headers) {
        Some(Ok(directory)) => Ok(directory),
        _ => write_headers(scratch.join("include")),
    }
}

pub(super) fn library(directory: &Path) -> Result<PathBuf, String> {
    if LIBRARY.is_empty() {
        return Err("this warpline was built without its C library; build it with Cargo".into());
    }
    write(directory.join("libwarpline_c.a"), LIBRARY)
}

/// Writes two assembly files to link before and after the model. The model's global and thread-local
/// variables then lie between their symbols, where the runtime can find them.
pub(super) fn markers(scratch: &Path) -> Result<[PathBuf; 2], String> {
    const SECTIONS: [(&str, &str); 4] = [
        ("data", "\"aw\",%progbits"),
        ("bss", "\"aw\",%nobits"),
        ("tdata", "\"awT\",%progbits"),
        ("tbss", "\"awT\",%nobits"),
    ];
    let marker = |end: &str| {
        let variable = |(section, flags): (&str, &str)| {
            let name = format!("warpline_{section}_{end}");
            format!(".section .{section},{flags}\n.globl {name}\n{name}: .zero 1\n")
        };
        let rest =
            format!(".comm warpline_common_{end},1\n.section .note.GNU-stack,\"\",%progbits\n");
        let text = SECTIONS.map(variable).concat() + &rest;
        write(scratch.join(format!("warpline_{end}.s")), text.as_bytes())
    };
    Ok([marker("first")?, marker("last")?])
}

pub(super) fn install(prefix: &Path) -> Result<(), String> {
    library(&prefix.join("lib"))?;
    write_headers(prefix.join("include/warpline"))?;
    for (name, api) in [("warpline", 3), ("warpline-api2", 2), ("warpline-api1", 1)] {
        let text = format!(
            "prefix=${{pcfiledir}}/../..\n\n\
             Name: {name}\n\
             Description: The ROOT-Sim {api} API on Warpline\n\
             Version: {}\n\
             Cflags: -I${{prefix}}/include/warpline/api{api} -I${{prefix}}/include/warpline/common {}\n\
             Libs: -L${{prefix}}/lib -lwarpline_c {}\n",
            env!("CARGO_PKG_VERSION"),
            flags::compiling().join(" "),
            flags::linking(false).join(" ")
        );
        write(prefix.join(format!("lib/pkgconfig/{name}.pc")), text.as_bytes())?;
    }
    Ok(())
}
