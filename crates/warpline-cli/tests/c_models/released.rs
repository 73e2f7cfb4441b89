//! The headers of release 0.1.0 keep their declarations, and the library has their functions.

use crate::support::Workshop;

trials![all_of_api_3_links, all_of_api_2_links_and_keeps_its_flags,];

fn all_of_api_3_links() {
    let workshop = Workshop::with_model("released_api3", "-Werror");
    assert_eq!(workshop.run("", "").is_clean().stdout, "6 regions\n");
}

fn all_of_api_2_links_and_keeps_its_flags() {
    let workshop = Workshop::with_model("released_api2", "--api 2 -Werror");
    let ignored = "--output-dir out --scheduler stf --cktrm-mode normal --gvt-snapshot-cycles 2 \
                   --lps-distribution block --stats all --verbose info --full --inc --A \
                   --deterministic-seed --no-core-binding --no-preemption";
    for flags in [
        "--wt 2 --seed 1 --simulation-time 5 --gvt 10 --p 2",
        "--serial --npwd",
        "--sequential",
        ignored,
    ] {
        assert_eq!(workshop.run("", &format!("--lp 4 {flags}")).is_clean().stdout, "4 LPs\n");
    }
}
