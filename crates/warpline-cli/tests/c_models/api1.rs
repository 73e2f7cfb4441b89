//! Models for ROOT-Sim 1.0.

use crate::compare::same_on_threads;
use crate::support::Workshop;

trials![parameters_and_topologies,];

fn parameters_and_topologies() {
    let workshop = Workshop::with_model("parameters", "--api 1");
    let flags = "--nprc 16 --simulation_time 300";
    assert_eq!(same_on_threads(&workshop, flags).is_clean().stdout, "1 2 4 6 9 10 ");
    let all: String = (0..16).map(|lp| format!("{lp} ")).collect();
    for (topology, receivers) in (1001..).zip(["1 4 6 9 ", &all, "0 ", "6 ", "4 6 "]) {
        let outcome = workshop.run("", &format!("topology {topology} {flags} --np 2 --backtrace"));
        assert_eq!(outcome.is_clean().stdout, receivers, "{topology}");
        assert_eq!(workshop.statistic("threads"), 2);
    }

    let outcome = workshop.run("", "--nprc 1 --simulation_time 1 -- rate -1.5 show true");
    assert_eq!(outcome.stdout, "4 -1.5 -1.5 1 true -1 12 2.5\n");
    outcome.says(0, "the parameter absent is not set").says(0, "\"12x\" is not an int");
    workshop.run("", "--nprc 4 topology").says(1, "the parameter topology needs a value");
    workshop.run("", "--nprc 4 topology 7").says(1, "it gave FindReceiver the topology 7");
    let complaints = "warning: LP 0 complains\nerror: LP 1 failed at time 0: LP 1 complains";
    workshop.run("", "--nprc 4 complain").says(1, complaints);
    workshop.run("", "--nprc 5").says(1, "needs a square number of LPs");
    workshop.run("", "").says(2, "give the number of LPs with --nprc");
}
