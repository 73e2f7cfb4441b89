//! What a model does through libc is held, rolled back, or named.

use std::fs;
use std::path::Path;

use crate::compare::same_on_threads;
use crate::support::{Workshop, source};

trials![
    buffers_from_libc_roll_back_and_all_output_is_held,
    every_way_to_end_the_process_waits_for_the_commit,
    init_runs_once_for_each_lp_in_order,
    what_cannot_be_held_is_named_at_link_time,
    objects_agree_on_cross_state_or_are_refused,
];

fn buffers_from_libc_roll_back_and_all_output_is_held() {
    let workshop =
        Workshop::with_model("buffers", "-O2 -flto -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2");
    let outcome = same_on_threads(&workshop, "");
    let lines = outcome.stdout.lines().count();
    assert!(
        lines > 100 && outcome.stdout.lines().all(|it| it.starts_with("abcdefghijklmnopqrstu "))
    );
    let errors = "model: w: Numerical argument out of domain\nmodel: x\n../model: e\n\
                  ../model:f.c:3: l\ns: Interrupt\n\
                  model: a1: Numerical argument out of domain\n";
    assert_eq!(outcome.stderr, errors.repeat(lines));
    assert_eq!(outcome.files[Path::new("digits.txt")], "01234567");
}

fn every_way_to_end_the_process_waits_for_the_commit() {
    let workshop = Workshop::with_model("endings", "-O0 -fno-stack-protector");
    for (action, cause) in [
        ("err", "it called exit(3)"),
        ("errx", "it called exit(4)"),
        ("error", "it called exit(5)"),
        ("argp_failure", "it called exit(7)"),
        ("argp_error", "it called exit(64)"),
        ("argp_usage", "it called argp_usage()"),
        ("assert_perror", "assert_perror failed"),
        ("pthread_exit", "it called pthread_exit()"),
        ("thrd_exit", "it called thrd_exit(6)"),
        ("raise", "it raised signal 15"),
        ("gsignal", "it raised signal 15"),
        ("kill", "it called kill() with signal 15"),
        ("ftell", "it called ftell() on an output stream"),
        ("fseek", "it moved the position of an output stream"),
        ("freopen", "it called freopen() for output"),
        ("memstream", "it left a stream from open_memstream open"),
        ("strtok", "it continued a strtok() that it did not start"),
        ("overrun", "it used a bad pointer"),
    ] {
        let committed = workshop.run("THREADS=2", &format!("committed {action}"));
        committed.says(1, &format!("error: LP 1 failed at time 1: {cause}"));
        let undone = workshop.run("THREADS=2 REBALANCE=off", &format!("undone {action}"));
        assert_eq!(undone.is_clean().stdout, "disarmed\n", "{action}");
    }
    workshop
        .run("", "committed descriptor")
        .says(0, "warning: an event wrote to a file descriptor");
    workshop.run("", "committed mapping").says(0, "warning: a handler called mmap()");
    workshop.run("", "committed argp_parse").says(0, "warning: an event called argp_parse()");
    workshop.run("", "committed reading").is_clean();
    for action in ["openat", "open"] {
        let outcome = workshop.run("", &format!("committed {action}"));
        outcome.says(0, "warning: an event called open() for writing");
    }
    assert_eq!(workshop.shell("stat -c %a run/made").stdout, "600\n");
    for engine in ["ENGINE=sequential", "THREADS=2 REBALANCE=off"] {
        workshop.run(engine, "committed far").says(1, "far past the end of a local array");
        // Past the top of a thread's stack, the kernel may end the process first, by SIGSEGV.
        assert!(matches!(workshop.run(engine, "committed endless").status, 1 | 139));
    }
}

fn init_runs_once_for_each_lp_in_order() {
    let workshop = Workshop::with_model("setup", "--api 2");
    let expected = workshop.run("SEED=5 ENGINE=sequential", "--lp 8");
    assert_eq!(expected.is_clean().stdout, "0a0 1b1 2c4 3d9 4e16 5f25 6g36 7h49 ");
    assert_eq!(expected.files[Path::new("journal.txt")].lines().count(), 16);
    for settings in ["THREADS=4", "THREADS=3 ENGINE=shared", "CHECK=1"] {
        assert_eq!(workshop.run(&format!("SEED=5 {settings}"), "--lp 8"), expected, "{settings}");
        let failed = workshop.launch("FAIL=1", settings, "--lp 8");
        assert_eq!(failed.says(1, "LP 2 failed").stdout, "0a0 1b1 2c4 ", "{settings}");
    }
}

fn what_cannot_be_held_is_named_at_link_time() {
    let workshop = Workshop::new();
    let model = "#include <ROOT-Sim.h>\n#include <search.h>\nvoid send(void);\n\
                 int main(int n, char **v) { send(); return n > 1 && system(v[1]) + remove(v[1]) + \
                 !tsearch(v, NULL, NULL) + RootsimRun(); }";
    fs::write(workshop.path().join("model.c"), model).unwrap();
    // A model may have a function or variable of its own with one of libc's names.
    fs::write(workshop.path().join("own.c"), "int open, more(void); void send(void) { more(); }")
        .unwrap();
    let more = "extern int open; int pwritev2(), splice(), syscall(), mkdir(), link(), symlink();
                int more(void) { return open + pwritev2() + splice() + syscall() + mkdir() + link() + symlink(); }";
    fs::write(workshop.path().join("more.c"), more).unwrap();
    let outcome = workshop.shell("warpline cc -w model.c own.c more.c");
    outcome
        .says(0, "uses system, pwritev2, splice, syscall, mkdir, link, symlink, remove. Each acts")
        .says(0, "uses tsearch. It keeps memory");
    assert_eq!(outcome.stderr.lines().count(), 2);
}

fn objects_agree_on_cross_state_or_are_refused() {
    let workshop = Workshop::new();
    fs::write(workshop.path().join("extra.c"), "int extra(void) { return 1; }").unwrap();
    let steps = format!(
        "warpline cc --cross-state -O2 -flto -c '{0}' extra.c
         ar rc all.a extra.o
         warpline cc -O2 -flto bank.o all.a -o model
         warpline cc -c extra.c -o plain.o
         ar rc mixed.a extra.o plain.o
         mkdir source; warpline cc '{0}' extra.o -o source/model",
        source("bank")
    );
    workshop.shell(&steps).is_clean();
    for _ in ["from objects", "from a source and an object"] {
        assert!(workshop.run("THREADS=2", "").is_clean().stdout.ends_with("total 1000\n"));
        assert!(workshop.statistic("visits").as_u64().unwrap() > 0);
        workshop.shell("cp source/model model").is_clean();
    }
    let refusal = "has code that was compiled without --cross-state, but";
    workshop
        .shell("warpline cc bank.o plain.o")
        .says(2, &format!("\"plain.o\" {refusal} \"bank.o\""));
    workshop.shell("warpline cc bank.o mixed.a").says(2, &format!("\"mixed.a\" {refusal}"));
    workshop.shell("warpline cc --cross-state plain.o").says(2, refusal);
}
