//! No crate's top-level modules import each other in a circle, and the kernel's are in layers.
//!
//! The check reads source text. It covers code under every `cfg`, unit tests included, and the
//! paths in macros and attributes. Comments and doc links are not imports.

mod imports;
mod paths;
mod rules;
mod sources;
mod tests;

use std::fs;
use std::path::{Path, PathBuf};

use imports::Imports;

/// Each may use only those before it.
const KERNEL_LAYERS: [&str; 5] = ["model", "state", "runtime", "scheduler", "run"];

/// The `lib.rs` and `main.rs` of every package under `folder`.
fn crate_roots(folder: &Path) -> Vec<PathBuf> {
    let is_package = folder.join("Cargo.toml").is_file();
    let own = ["src/lib.rs", "src/main.rs"].map(|name| folder.join(name));
    let mut roots = Vec::from_iter(own.into_iter().filter(|root| is_package && root.is_file()));
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        if entry.file_type().unwrap().is_dir() && entry.file_name() != "target" {
            roots.extend(crate_roots(&entry.path()));
        }
    }
    roots.sort();
    roots
}

/// What is wrong with the crates under `folder`, a paragraph for each problem.
fn problems(folder: &Path) -> Vec<String> {
    let roots = crate_roots(folder);
    assert!(!roots.is_empty(), "there is no crate under {folder:?}");
    let mut all = Vec::new();
    for root in roots {
        let imports = Imports::of(&sources::read_crate(&root));
        let name = root.strip_prefix(folder).unwrap();
        let mut problems = rules::circles(&imports);
        if name == Path::new("warpline-kernel/src/lib.rs") {
            problems.extend(rules::layer_violations(&imports, &KERNEL_LAYERS));
        }
        all.extend(problems.iter().map(|problem| format!("{}: {problem}", name.display())));
    }
    all
}

#[test]
fn modules_are_in_layers_with_no_circles() {
    let problems = problems(Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap());
    assert!(problems.is_empty(), "\n{}\n", problems.join("\n\n"));
}
