//! The two ways in which an API 3 model chooses its engine.

use std::fs;

use crate::support::Workshop;

trials![both_forms_of_the_configuration_choose_the_engine,];

const MODEL: &str = r#"
#include <ROOT-Sim.h>
static void handle(lp_id_t me, simtime_t now, unsigned type, const void *c, unsigned n, void *s) {}
static bool done(lp_id_t me, const void *state) { return true; }
#define COMMON .lps = 2, .n_threads = 2, .dispatcher = handle, .committed = done
int main(int count, char **arguments) {
    struct simulation_configuration forms[] = {
        {COMMON, .synchronization = SERIAL},
        {COMMON, .synchronization = TIME_WARP},
        {COMMON, .serial = true},
        {COMMON},
        {2, 2, 0, 0, LOG_INFO, NULL, NULL, 0, false, true, handle, done},
        {COMMON, .synchronization = 3},
    };
    return RootsimInit(&forms[atoi(arguments[1])]) ? 2 : RootsimRun();
}
"#;

fn both_forms_of_the_configuration_choose_the_engine() {
    let workshop = Workshop::new();
    fs::write(workshop.path().join("model.c"), MODEL).unwrap();
    workshop.shell("warpline cc -w model.c -o model").is_clean();
    for (form, threads) in [1, 2, 1, 2, 1].into_iter().enumerate() {
        workshop.run("", &form.to_string()).is_clean();
        assert_eq!(workshop.statistic("threads"), threads, "form {form}");
    }
    workshop.run("", "5").says(2, "`synchronization` to be SERIAL or TIME_WARP");
}
