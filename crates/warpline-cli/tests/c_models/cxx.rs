//! Models in C++.

use std::fs;
use std::process::Command;

use crate::compare::same_on_threads;
use crate::support::{Workshop, source};

trials![
    containers_streams_and_exceptions_with_gcc,
    containers_streams_and_exceptions_with_clang,
    the_library_can_be_linked_statically,
    the_older_apis_take_cxx_too,
    file_streams_are_named_at_link_time,
];

/// Whether `compiler` can build C++. If not, says that the test is skipped.
fn can_build(compiler: &str) -> bool {
    let probe = ["-fsyntax-only", "-x", "c++", "-include", "cstddef", "/dev/null"];
    let works = Command::new(compiler).args(probe).output().is_ok_and(|it| it.status.success());
    if !works {
        crate::tools::allow_skip(format!("`{compiler}` is missing, or cannot build C++"));
    }
    works
}

fn containers_streams_and_exceptions(compiler: &str) {
    if !can_build(compiler) {
        return;
    }
    let workshop = Workshop::new();
    let file = source("containers") + "pp";
    let build =
        format!("warpline cc --compiler {compiler} -std=c++17 -Wall -Wextra '{file}' -o model");
    workshop.shell(&build).is_clean();
    let outcome = same_on_threads(&workshop, "");
    assert_eq!(outcome.stderr, "ten\n".repeat(8));
    let lines: Vec<_> = outcome.stdout.lines().collect();
    let ["before", events @ .., _, _, _, _, _, _, _, last, "after 255"] = &lines[..] else {
        panic!("{lines:?}")
    };
    // The precision is main's, and an event's `std::hex` does not reach the next handler.
    assert!(
        events.len() > 200
            && events.iter().all(|it| it.find('.').unwrap() + 3 == it.find(' ').unwrap())
    );
    assert!(
        last.starts_with("7 has")
            && last.rsplit(' ').next().unwrap().parse::<u32>().unwrap() > 4000
    );
    assert_eq!(workshop.run("CHECK=1", ""), outcome);

    for (failure, cause) in [
        ("standard", "it threw an exception: the queue is far longer than it can be"),
        ("number", "it threw an exception that is not a std::exception"),
        ("noexcept", "it called std::terminate()"),
        ("memory", "it threw an exception: std::bad_alloc"),
    ] {
        let sequential = workshop.run("ENGINE=sequential", failure);
        sequential.says(1, "error: LP 3 failed at time 2").says(1, cause);
        assert_eq!(workshop.run("THREADS=2 STRESS=1 REBALANCE=off", failure), sequential);
    }
}

fn containers_streams_and_exceptions_with_gcc() {
    containers_streams_and_exceptions("g++");
}

fn containers_streams_and_exceptions_with_clang() {
    containers_streams_and_exceptions("clang++");
}

fn the_library_can_be_linked_statically() {
    if can_build("g++") {
        let workshop = Workshop::new();
        let file = source("containers") + "pp";
        workshop
            .shell(&format!("warpline cc --compiler g++ -static-libstdc++ '{file}' -o model"))
            .is_clean();
        assert!(same_on_threads(&workshop, "").stdout.ends_with("after 255\n"));
    }
}

fn the_older_apis_take_cxx_too() {
    if can_build("g++") {
        let workshop = Workshop::new();
        let model = r#"#include <ROOT-Sim.h>
            extern "C" void ProcessEvent(unsigned me, simtime_t, unsigned, void *, unsigned, void *) {
                if (me == 1) throw "no";
            }
            extern "C" bool OnGVT(unsigned, void *) { return true; }"#;
        fs::write(workshop.path().join("model.cpp"), model).unwrap();
        for (api, flag) in [(1, "--nprc 2"), (2, "--lp 2")] {
            workshop
                .shell(&format!("warpline cc --api {api} --compiler g++ model.cpp -o model"))
                .is_clean();
            workshop.run("", flag).says(1, "LP 1 failed at time 0: it threw an exception: no");
        }
    }
}

fn file_streams_are_named_at_link_time() {
    if can_build("g++") {
        let workshop = Workshop::new();
        let link = |statement: &str| {
            let model = format!("#include <fstream>\nint main() {{ {statement}; }}");
            fs::write(workshop.path().join("model.cpp"), model).unwrap();
            workshop.shell("warpline cc --compiler g++ -O2 model.cpp")
        };
        link(r#"std::ofstream("file") << 1"#).says(0, "uses std::basic_ofstream. It");
        link(r#"std::filebuf().open("file", std::ios::app)"#).says(0, "uses std::basic_filebuf");
        link(r#"std::ifstream("file").get()"#).is_clean();
    }
}
