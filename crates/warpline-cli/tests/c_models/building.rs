//! The ways to build a model.

use std::fs;

use crate::support::{Workshop, lacks, source};

trials![
    the_tutorial_works_as_written,
    a_lone_binary_builds_in_steps_and_remembers_cross_state,
    pkg_config_finds_the_installed_library,
    uninitialised_padding_is_zeroed_or_fails_the_check,
    clang_builds_with_lto_and_foreign_bitcode_is_refused,
    mistakes_are_named,
];

/// The first block of `language` in the manual.
fn manual(language: &str) -> &'static str {
    let page = include_str!("c.md");
    page.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0
}

fn the_tutorial_works_as_written() {
    let workshop = Workshop::new();
    fs::write(workshop.path().join("queues.c"), manual("c")).unwrap();
    assert_eq!(workshop.shell(manual("sh")).says(0, "").stdout, manual("text"));
}

fn a_lone_binary_builds_in_steps_and_remembers_cross_state() {
    let workshop = Workshop::new();
    let steps = format!(
        "cp \"$(command -v warpline)\" .
         ./warpline cc --cross-state -MD -c '{}'
         ./warpline cc bank.o -o model
         ls $(grep -o '[^ ]*ROOT-Sim.h' bank.d)",
        source("bank")
    );
    workshop.shell(&steps).is_clean();
    workshop.run("THREADS=2", "").is_clean();
    assert!(workshop.statistic("visits").as_u64().unwrap() > 0);
}

fn pkg_config_finds_the_installed_library() {
    if lacks("pkg-config") {
        return;
    }
    let workshop = Workshop::new();
    let steps = format!(
        "warpline cc --install prefix
         export PKG_CONFIG_PATH=prefix/lib/pkgconfig
         cc '{}' $(pkg-config --cflags --libs warpline-api2) -o model",
        source("cells")
    );
    workshop.shell(&steps).is_clean();
    assert_eq!(workshop.run("", "--lp 4 --simulation-time 5").is_clean().stdout.lines().count(), 4);
}

fn uninitialised_padding_is_zeroed_or_fails_the_check() {
    let workshop = Workshop::new();
    let (zeroes, keeps) =
        ("-ftrivial-auto-var-init=pattern", "-ftrivial-auto-var-init=uninitialized");
    let build = |flags: &str| format!("warpline cc {flags} '{}' -o model", source("padding"));
    // An older compiler has no such flag, and so keeps what was on the stack.
    let can_zero = workshop.shell(&format!("cc {zeroes} -E -x c /dev/null")).status == 0;
    if can_zero {
        workshop.shell(&build("-DSOILS")).is_clean();
        assert_eq!(workshop.run("CHECK=1", "").is_clean().stdout, "76543210");
    }
    workshop.shell(&build(if can_zero { keeps } else { "" })).is_clean();
    workshop.run("CHECK=1", "").says(1, "sent different events");
}

fn clang_builds_with_lto_and_foreign_bitcode_is_refused() {
    if lacks("clang") {
        return;
    }
    let workshop = Workshop::new();
    let steps = format!(
        "warpline cc --compiler clang -O2 -flto -c '{}'
         warpline cc --compiler clang -O2 -flto foreign_writes.o -o model
         echo 'int extra;' | clang -flto -c -x c - -o extra.o",
        source("foreign_writes")
    );
    workshop.shell(&steps).is_clean();
    workshop.run("CHECK=1", "global").says(1, "wrote to a global");
    workshop.run("CHECK=1", "set-local").says(1, "wrote to a thread-local variable");
    let refused = workshop.shell("warpline cc --compiler clang -flto foreign_writes.o extra.o");
    refused.says(2, "\"extra.o\" has LLVM bitcode from -flto");
}

fn mistakes_are_named() {
    let workshop = Workshop::new();
    workshop.shell("warpline cc").says(2, "no file to compile");
    workshop.shell("warpline cc --api 4 agents.c").says(2, "--api must be 3 or 2");
    workshop.shell("warpline cc --compiler ./absent agents.c").says(2, "cannot run the C compiler");
}
