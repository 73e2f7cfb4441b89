//! The bundled models, as the binary runs them.

use crate::support::Sandbox;

trials![
    a_memory_limit_holds_and_changes_no_result,
    every_model_agrees_across_engines,
    flood_reads_a_file,
    bad_input_is_named
];

fn every_model_agrees_across_engines() {
    let sandbox = Sandbox::new();
    for model in [
        "phold --lps 32 --until 50",
        "pcs --cells 16 --channels 20 --log-fraction 0.1 --until 500",
        "phold-memory --lps 4 --until 50",
        "phold-memory --lps 4 --state paged --allocator system --until 50",
        "flood --nodes 64",
        "gates --until 300",
        "neurons --neurons 200 --until 20",
        "packets --nodes 16 --until 50",
        "datagrid --nodes 8 --transactions 5",
        "robots --cells 50 --robots 6 --trace --until 500",
    ] {
        let engines = ["--engine sequential", "--threads 2", "--engine shared --threads 2"];
        let [sequential, optimistic, shared] = engines.map(|engine| {
            let run = sandbox.run(&format!("warpline run {model} {engine} --digest --stats s"));
            let (stdout, statistics) = (run.exits(0).stdout, sandbox.json("s"));
            assert!(statistics["committed_events"].as_u64() > Some(0), "{model}");
            (stdout, statistics["digest"].clone(), statistics["results"].clone())
        });
        assert_eq!((&sequential, &sequential), (&optimistic, &shared), "{model}");
    }
}

fn a_memory_limit_holds_and_changes_no_result() {
    let sandbox = Sandbox::new();
    let model = "warpline run phold-memory --state flat --lps 64 --state-bytes 1M --touch-bytes 1K --until 30 \
                 --threads 2 --rebalance off --checkpoint 4 --digest --stats s";
    let run = |flags: &str| {
        sandbox.run(&format!("{model} {flags}")).exits(0);
        let statistics = sandbox.json("s");
        (statistics["digest"].clone(), statistics["peak_memory_bytes"].as_u64().unwrap() >> 20)
    };
    let (free, limited) = (run(""), run("--memory-limit 120M"));
    assert_eq!(free.0, limited.0);
    assert!(limited.1 < 120 && free.1 > 120, "{limited:?} with the limit, and {free:?} without");
    sandbox.run(&format!("{model} --memory-limit 40M")).fails(1, "the model does not fit");
}

fn flood_reads_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("links", "Rome Oslo 2\nOslo Lima 3\n");
    let run = sandbox.run("warpline run flood --topology links --from Oslo").exits(0);
    assert_eq!(run.stdout, "0\tOslo\n2\tRome\n3\tLima\n");
    assert!(run.stderr.starts_with("note: links: read as an edge list"), "{}", run.stderr);

    std::fs::write(sandbox.path("links"), b"Z\xfcrich Oslo 2\n").unwrap();
    for model in ["flood", "packets"] {
        let run = sandbox.run(&format!("warpline run {model} --topology links --until 1 --quiet"));
        assert!(run.exits(0).stderr.starts_with("warning: "), "{model}");
    }
}

fn bad_input_is_named() {
    let sandbox = Sandbox::new();
    sandbox.run("warpline run flood --topology missing").fails(2, "missing");
    sandbox.run("warpline run flood --from Rome").fails(2, "Rome");
    sandbox.run("warpline run pcs --residence -inf").fails(2, "--residence must be");
    sandbox.run("warpline run packets --load -1").fails(2, "--load must be");
}
