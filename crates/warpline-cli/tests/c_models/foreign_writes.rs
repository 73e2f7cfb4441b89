//! The determinism check names an event that writes outside its own LP, or reads another.

use std::fs;

use crate::support::{Workshop, source};

trials![
    the_check_names_the_event_the_memory_and_the_remedy,
    cross_state_makes_a_write_to_another_heap_legal,
    the_check_runs_with_a_static_libc,
];

/// Its call of `getpid` makes the loader write to the library, which is no fault.
const LIBRARY: &str = "#include <unistd.h>
    int library_total;
    static int count;
    void count_in_library(int amount) { count += amount * (getpid() > 0); }";

fn the_check_names_the_event_the_memory_and_the_remedy() {
    let workshop = Workshop::new();
    fs::write(workshop.path().join("counts.c"), LIBRARY).unwrap();
    let steps = format!(
        "cc -shared -fPIC counts.c -o libcounts.so
         warpline cc -Wall -Wextra -DMORE_KINDS '{}' \"$PWD/libcounts.so\" -o model",
        source("foreign_writes")
    );
    workshop.shell(&steps).says(0, "uses sbrk, mremap, mprotect. Each keeps memory");
    let check = |target| workshop.run("CHECK=1", target);
    let event = "error: LP 2 failed at time 3: its event of type 7 wrote to";
    let access = "error: LP 2 failed at time 3: its event of type 7 accessed the heap of LP 0";
    assert_eq!(check("nothing").is_clean().stdout, "0 0 4\n51 0 0\n");
    assert_eq!(check("init").is_clean().stdout, "0 0 4\n51 0 4\n");
    for target in ["heap", "read", "libc"] {
        check(target).says(1, access).says(1, "--cross-state");
    }
    check("stack").says(1, &format!("{event} a local variable of `main`"));
    check("main").says(1, &format!("{event} byte 8 of a block of 40 bytes from `main`"));
    check("large").says(1, "earlier").says(1, "byte 20 of a block of 16777216 bytes from `main`");
    for target in ["mapping", "split", "guarded", "moved", "file", "shared", "break"] {
        check(target).says(1, &format!("{event} byte 3 of a mapping from `main`"));
    }
    check("unmapping").says(1, "time 3: it called munmap() on a mapping from `main`");
    for target in ["zeroed-local", "set-local"] {
        check(target).says(1, &format!("{event} a thread-local variable"));
    }
    for target in ["library", "library-by-name"] {
        check(target).says(1, &format!("{event} a global")).says(1, "/libcounts.so, which");
    }

    let symbols = workshop.shell("nm model | grep ' tally$'").stdout;
    let address = symbols.split(' ').next().unwrap().trim_start_matches('0');
    check("global").says(1, &format!("{event} a global or static variable (at {address} in"));
}

fn cross_state_makes_a_write_to_another_heap_legal() {
    let workshop = Workshop::with_model("foreign_writes", "--cross-state");
    assert_eq!(workshop.run("CHECK=1", "heap").is_clean().stdout, "1 0 4\n51 1 0\n");
}

fn the_check_runs_with_a_static_libc() {
    let workshop = Workshop::new();
    if !workshop.shell("cc -print-file-name=libc.a").stdout.starts_with('/') {
        crate::tools::allow_skip("there is no static C library".to_owned());
        return;
    }
    let build = format!("warpline cc -static '{}' -o model", source("foreign_writes"));
    workshop.shell(&build).says(0, "");
    workshop.run("CHECK=1", "main").says(1, "wrote to byte 8 of a block");
}
