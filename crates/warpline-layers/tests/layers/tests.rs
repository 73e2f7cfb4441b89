//! The check on small crates, whose problems are known.

use std::fs;

use crate::problems;

/// The problems of a package with these files in `src`.
fn check(package: &str, files: &[(&str, &str)]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let file = folder.path().join(package).join("src").join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }
    fs::write(folder.path().join(package).join("Cargo.toml"), "").unwrap();
    problems(folder.path())
}

/// Whether `code` in module `a` uses module `b`, which uses `a`.
fn closes_a_circle(root: &str, code: &str) -> bool {
    let root = format!("mod a; mod b; {root}");
    let b = "use crate::a::A; pub struct B; struct Private; pub use inner::*;
             pub mod inner { pub fn deep() {} #[macro_export] macro_rules! shout { () => {} } }";
    !check("any", &[("lib.rs", &root), ("a.rs", code), ("b/mod.rs", b)]).is_empty()
}

#[test]
fn every_way_to_name_a_module_counts() {
    for (root, code) in [
        ("", "use crate::b::B;"),
        ("", "use crate::{a::A, b::{self, B}};"),
        ("", "use {crate::b as other, std::fmt};"),
        ("", "use crate::*;"),
        ("", "use super::b::B;"),
        ("", "use super::*;"),
        ("", "mod inner { use super::super::b; }"),
        ("", "#[cfg(test)] mod tests { use crate::b; }"),
        ("", "fn f() { Vec::<crate::b::B>::new(); }"),
        ("", "fn f() { assert!(crate::b::ready()); }"),
        ("", "fn f() { crate::shout!(); }"),
        ("", "macro_rules! call { ($name:ident) => { $crate::b::$name() } }"),
        ("", "struct S(#[serde(with = \"crate::b::inner\")] u8);"),
        ("pub use b::B;", "use crate::B;"),
        ("pub use b::B;", "struct S { field: super::B }"),
        ("pub use crate::b::{B as Renamed};", "use crate::Renamed;"),
        ("use b as renamed;", "use crate::renamed::B;"),
        ("use inner::deep; use b::inner::{self};", "use crate::deep;"),
        ("pub use b::*;", "use crate::B;"),
        ("pub use b::*;", "use crate::deep;"),
    ] {
        assert!(closes_a_circle(root, code), "{root} {code}");
    }
}

#[test]
fn comments_and_other_names_do_not_count() {
    for (root, code) in [
        ("", "// use crate::b::B;\n/* crate::b */"),
        ("pub use b::B;", "//! [`B`](crate::B)\n///crate::b\nstruct A;"),
        ("", "mod b {} mod inner { use super::b; use super::*; }"),
        ("", "use other::b::B; pub(crate) struct A; pub(super) fn b() {}"),
        ("pub use other::B;", "use crate::B;"),
        ("pub use a::*; pub use b::*;", "pub struct Private; fn f(_: crate::Private) {}"),
    ] {
        assert!(!closes_a_circle(root, code), "{root} {code}");
    }
}

#[test]
fn a_long_circle_is_named_once_with_its_places() {
    let files = [
        ("main.rs", "mod a; mod b; #[path = \"other.rs\"] mod c; mod d { use crate::a; }"),
        ("a.rs", "mod inner;"),
        ("a/inner.rs", "\nuse crate::b::B;"),
        ("b.rs", "use super::c;"),
        ("other.rs", "use crate::a;"),
    ];
    let expected = "outer/nested/src/main.rs: a circle: a -> b -> c -> a
    a/inner.rs:2: crate::b::B
    b.rs:1: super::c
    other.rs:1: crate::a";
    assert_eq!(check("outer/nested", &files), [expected]);
}

#[test]
fn only_the_kernel_has_layers() {
    let crate_with = |package, state: &str| {
        let root = format!(
            "mod model {{}} mod state {{ {state} }} mod runtime {{}} mod scheduler {{}} mod run {{}}
             mod other {{ use crate::run; }} pub use scheduler::Engine;"
        );
        check(package, &[("lib.rs", &root)]).concat()
    };
    assert_eq!(crate_with("warpline-kernel", "use crate::{model, other};"), "");
    assert_eq!(crate_with("warpline-other", "use crate::Engine;"), "");
    let problem = crate_with("warpline-kernel", "use crate::Engine;");
    assert!(problem.contains("a layer uses a later one: state -> scheduler"), "{problem}");
}

#[test]
fn a_renamed_layer_does_not_escape() {
    let root = "mod model {} mod state {} mod runtime {} mod schedulers {} mod run {}";
    let expected = "warpline-kernel/src/lib.rs: the layer `scheduler` is missing";
    assert_eq!(check("warpline-kernel", &[("lib.rs", root)]), [expected]);
}
