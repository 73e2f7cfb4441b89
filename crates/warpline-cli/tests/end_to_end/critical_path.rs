//! `--critical-path`, on models with known answers.

use crate::support::Sandbox;

trials![known_shapes_have_their_known_speed_ups, finding_the_path_changes_no_result];

fn known_shapes_have_their_known_speed_ups() {
    let sandbox = Sandbox::new();
    for (shape, until, length, [on_2, on_4, on_more]) in [
        ("token", 101, 100, [1.0; 3]),
        ("chains", 101, 100, [2.0, 4.0, 8.0]),
        // Long enough for the histogram to be halved twice.
        ("chains", 10_001, 10_000, [2.0, 4.0, 8.0]),
        // The hub's 693 events follow the first of the others' 700.
        ("hub", 101, 694, [2.0, 1393.0 / 694.0, 1393.0 / 694.0]),
        ("visits", 101, 800, [1.0; 3]),
        // In each tick, LP 0 has its event and then all seven peeks can run at once.
        ("peeks", 101, 200, [800.0 / 400.5, 800.0 / 200.75, 4.0]),
        ("pairs", 101, 200, [2.0, 4.0, 4.0]),
        // Amdahl's law: 100 events in a row, and then 800 in eight chains.
        ("fan", 201, 200, [1.8, 3.0, 4.5]),
        ("chains", 0, 0, [1.0; 3]),
    ] {
        let line = format!("scribe --shape {shape} --until {until} --critical-path --stats s");
        let summary = sandbox.run(&line).exits(0).stderr;
        let path = &sandbox.json("s")["critical_path"];
        assert_eq!(path["length"], length, "{shape}");
        assert_eq!(path["speedup"].as_object().unwrap().len(), 10);
        let speedups = ["2", "4", "8", "1024"].map(|cores| &path["speedup"][cores]);
        for (found, expected) in speedups.into_iter().zip([on_2, on_4, on_more, on_more]) {
            assert!((found.as_f64().unwrap() - expected).abs() < 1e-9, "{shape}: {path}");
        }
        assert_eq!(path["parallelism"], *speedups[3]);
        assert!(summary.contains(&format!("parallelism {on_more:.1}\n")), "{summary}");
    }
}

fn finding_the_path_changes_no_result() {
    let sandbox = Sandbox::new();
    for model in ["scribe --until 500", "warpline run datagrid --until 0.2"] {
        let run = |flags: &str| {
            let output = sandbox.run(&format!("{model} --digest --threads 2 --stats s {flags}"));
            (output.exits(0).stdout, sandbox.json("s"))
        };
        let (plain, traced) = (run(""), run("--critical-path --report page"));
        assert_eq!((plain.0, &plain.1["digest"]), (traced.0, &traced.1["digest"]));
        assert_eq!([&plain.1["threads"], &traced.1["threads"]], [2, 1]);
        assert!(plain.1.get("critical_path").is_none());
        let most = traced.1["critical_path"]["parallelism"].as_f64().unwrap();
        assert!(sandbox.read("page").contains(&format!("a speed-up of at most {most:.1}.")));
    }
}
