//! The ways to build a model.

use std::fs;

use crate::support::{Workshop, lacks, source};

trials![
    the_tutorial_works_as_written,
    a_lone_binary_builds_in_steps_and_remembers_cross_state,
    pkg_config_finds_the_installed_library,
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

fn mistakes_are_named() {
    let workshop = Workshop::new();
    workshop.shell("warpline cc").says(2, "no file to compile");
    workshop.shell("warpline cc --api 4 agents.c").says(2, "--api must be 3 or 2");
    workshop.shell("warpline cc --compiler ./absent agents.c").says(2, "cannot run the C compiler");
}
