//! C models under `mpirun`.

use crate::support::{Workshop, lacks};

trials![
    heaps_and_files_of_main_and_of_handlers,
    api_2_observes_every_rank,
    a_pointer_into_another_rank_is_named,
    a_crash_is_contained_with_ucx_loaded,
];

const MPIRUN: &str = "mpirun -np";

fn agrees(workshop: &Workshop, arguments: &str) {
    let result = || ["digest", "end_time", "stop_reason"].map(|name| workshop.statistic(name));
    let expected = (workshop.run("ENGINE=sequential", arguments), result());
    let mut rollbacks = 0;
    for (ranks, settings) in [(2, "THREADS=1"), (3, "THREADS=2 STRESS=1")] {
        let outcome = workshop.launch(&format!("{MPIRUN} {ranks}"), settings, arguments);
        outcome.is_clean();
        assert!((outcome, result()) == expected, "{ranks} ranks differ");
        assert_eq!(workshop.statistic("ranks"), ranks);
        rollbacks += workshop.statistic("rollbacks").as_u64().unwrap();
    }
    assert!(rollbacks > 0);
}

fn heaps_and_files_of_main_and_of_handlers() {
    if lacks("mpirun") {
        return;
    }
    agrees(&Workshop::with_model("churn", "-O1"), "");
}

fn api_2_observes_every_rank() {
    if lacks("mpirun") {
        return;
    }
    let workshop = Workshop::with_model("cells", "--api 2 -O1");
    agrees(&workshop, "--lp 16 --gvt 40 --visits 150");
    let job = format!("{MPIRUN} 1 ./model --lp 16 --visits 5 : -np 1 ./model --lp 16 --visits 6");
    workshop.shell(&job).says(2, "the command line is");
}

fn a_pointer_into_another_rank_is_named() {
    if lacks("mpirun") {
        return;
    }
    let workshop = Workshop::with_model("bank", "-O1 --cross-state");
    workshop.launch(&format!("{MPIRUN} 2"), "", "").says(1, "but that LP is on another rank");
    workshop.run("SAVE=file", "").says(2, "a C model cannot be saved");
}

fn a_crash_is_contained_with_ucx_loaded() {
    if lacks("mpirun") {
        return;
    }
    // Debian's Open MPI loads UCX only on request, and MPICH always. This excludes no transport.
    let launcher = format!("OMPI_MCA_pml=^none {MPIRUN} 2");
    let workshop = Workshop::with_model("script", "-O1");
    workshop.launch(&launcher, "", "committed pointer").says(1, "it used a bad pointer");
}
