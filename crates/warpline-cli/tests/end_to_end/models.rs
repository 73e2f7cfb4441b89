//! The bundled models, as the binary runs them.

use crate::support::Sandbox;

trials![every_model_agrees_across_engines, flood_reads_a_file, bad_input_is_named];

fn every_model_agrees_across_engines() {
    let sandbox = Sandbox::new();
    for model in [
        "phold --lps 32 --until 50",
        "pcs --cells 16 --channels 20 --log-fraction 0.1 --until 500",
        "phold-memory --lps 4 --until 50",
        "phold-memory --lps 4 --state paged --allocator system --until 50",
        "flood --nodes 64",
        "packets --nodes 16 --until 50",
        "datagrid --nodes 8 --transactions 5",
        "robots --cells 50 --robots 6 --trace --until 500",
    ] {
        let [sequential, optimistic] = ["--engine sequential", "--threads 2"].map(|engine| {
            let run = sandbox.run(&format!("warpline run {model} {engine} --digest --stats s"));
            let (stdout, statistics) = (run.exits(0).stdout, sandbox.json("s"));
            assert!(statistics["committed_events"].as_u64() > Some(0), "{model}");
            (stdout, statistics["digest"].clone(), statistics["results"].clone())
        });
        assert_eq!(sequential, optimistic, "{model}");
    }
}

fn flood_reads_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("links", "Rome Oslo 2\nOslo Lima 3\n");
    let run = sandbox.run("warpline run flood --topology links --from Oslo").exits(0);
    assert_eq!(run.stdout, "0\tOslo\n2\tRome\n3\tLima\n");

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
