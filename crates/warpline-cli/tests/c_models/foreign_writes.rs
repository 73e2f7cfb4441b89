//! The determinism check names an event that writes outside its own LP, or reads another.

use crate::support::Workshop;

trials![
    the_check_names_the_event_the_memory_and_the_remedy,
    cross_state_makes_a_write_to_another_heap_legal,
];

fn the_check_names_the_event_the_memory_and_the_remedy() {
    let workshop = Workshop::with_model("foreign_writes", "");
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

    let symbols = workshop.shell("nm model | grep ' tally$'").stdout;
    let address = symbols.split(' ').next().unwrap().trim_start_matches('0');
    check("global").says(1, &format!("{event} a global or static variable (at {address} in"));
}

fn cross_state_makes_a_write_to_another_heap_legal() {
    let workshop = Workshop::with_model("foreign_writes", "--cross-state");
    assert_eq!(workshop.run("CHECK=1", "heap").is_clean().stdout, "1 0 4\n51 1 0\n");
}
