//! What is compared with what.

use crate::peers::Peers;
use crate::side::Side;

pub struct Case {
    pub name: String,
    /// Neighbouring cases with the same one run in the same rounds.
    pub heat: String,
    pub subject: Side,
    pub baseline: Side,
    /// Whether the two do different amounts of work, so that only their event rates compare.
    pub is_per_event: bool,
}

impl Case {
    pub fn new(name: impl Into<String>, subject: Side, baseline: Side) -> Self {
        let name = name.into();
        Self { heat: name.clone(), name, subject, baseline, is_per_event: false }
    }
}

pub const TWO: &str = "--threads 2";
const SYSTEM: &str = "--threads 2 --allocator system";
const ONE: &str = "--engine sequential";

/// `model` with the flags of `subject`, against the same with those of `baseline`.
fn case(name: impl Into<String>, model: &str, subject: &str, baseline: &str) -> Case {
    let side = |flags: &str| Side::warpline(&format!("{model} {flags}"));
    Case::new(name, side(subject), side(baseline))
}

/// A name, then LPs, events for each, remote share, lookahead, end, work and hot probability.
type Workload = (&'static str, [f64; 7]);

pub const WORKLOADS: [Workload; 5] = [
    ("small", [1024.0, 1.0, 0.25, 0.1, 8000.0, 0.0, 0.0]),
    ("dense", [8192.0, 16.0, 0.25, 0.1, 50.0, 0.0, 0.0]),
    ("zero", [1024.0, 1.0, 1.0, 0.0, 6000.0, 0.0, 0.0]),
    ("wide", [262_144.0, 1.0, 0.25, 0.1, 16.0, 0.0, 0.0]),
    ("hot", [1024.0, 1.0, 1.0, 0.1, 300.0, 2000.0, 0.5]),
];

pub fn phold(values: [f64; 7]) -> String {
    let flags = ["lps", "events-per-lp", "remote", "lookahead", "until", "work", "hot-probability"];
    flags
        .iter()
        .zip(values)
        .fold("phold".into(), |all, (flag, value)| format!("{all} --{flag} {value}"))
}

pub fn all(peers: &Peers) -> Vec<Case> {
    let mut cases: Vec<Case> =
        WORKLOADS.iter().flat_map(|workload| on_workload(workload, peers)).collect();
    cases
        .extend(output().into_iter().chain(visits()).chain(skew()).chain(memory()).chain(shared()));
    cases.extend(extremes().into_iter().chain(bundled()).chain(one_core()));
    cases.sort_by_key(|case| case.name.split('/').next().map(String::from));
    cases
}

fn on_workload(&(name, values): &Workload, peers: &Peers) -> Vec<Case> {
    let model = &phold(values);
    let mut longer = values;
    longer[4] *= 10.0;
    let mut cases = vec![
        case(format!("phold/{name}/optimistic"), model, TWO, ONE),
        case(format!("speedup/{name}"), model, TWO, ONE),
        case(format!("spare-threads/{name}"), model, "--threads 8", TWO),
        case(format!("spare-threads-fixed/{name}"), model, "--threads 8 --rebalance off", TWO),
        case(format!("even-load/{name}"), model, TWO, "--threads 2 --rebalance off --groups off"),
        case(format!("allocator/{name}"), model, TWO, SYSTEM),
        Case {
            subject: Side::warpline(&format!("{} {TWO}", phold(longer))),
            ..case(format!("longer/{name}"), model, TWO, TWO)
        },
    ];
    if values[3] > 0.0 {
        cases.push(case(
            format!("conservative/{name}"),
            model,
            "--threads 2 --engine conservative",
            TWO,
        ));
    }
    if let Some(baseline) = peers.bare(values) {
        cases[0].baseline = baseline.clone();
        cases.push(Case { baseline, ..case(format!("phold/{name}/sequential"), model, ONE, ONE) });
    }
    cases
}

/// The bundled models that only send, as a new user would run them.
fn bundled() -> [Case; 6] {
    ["gates", "neurons", "packets", "pcs", "datagrid --access messages", "robots --access messages"]
        .map(|model| {
            let name = model.split(' ').next().unwrap_or(model);
            case(format!("ordinary/{name}"), model, TWO, ONE)
        })
}

/// Two threads that have to share a core.
fn one_core() -> [Case; 3] {
    let on_one_core = |flags: &str| {
        Side::warpline(&format!("{} {flags}", phold(WORKLOADS[0].1))).under("taskset -c 0")
    };
    ["optimistic", "conservative", "shared"].map(|engine| {
        let subject = on_one_core(&format!("{TWO} --engine {engine}"));
        Case::new(format!("one-core/{engine}"), subject, on_one_core(ONE))
    })
}

/// The rest of `cliffs` needs models of its own, and so is in `probes`.
fn extremes() -> [Case; 4] {
    let wide = WORKLOADS[3].1;
    let mut wider = wide;
    wider[0] *= 10.0;
    let on_two = |values| Side::warpline(&format!("{} {TWO}", phold(values)));
    let scale = Case::new("cliffs/ten-times-the-lps", on_two(wider), on_two(wide));
    [
        // Every delay is exactly 1, so all of a generation's events tie.
        case("cliffs/lockstep", "phold --lps 16384 --lookahead 1 --until 250", TWO, ONE),
        // One event fills a slice, and no lookahead gives the window a width to start from.
        case(
            "cliffs/dear-events",
            "phold --remote 1 --lookahead 0 --work 20000 --until 20",
            TWO,
            ONE,
        ),
        Case { is_per_event: true, ..scale },
        case("save/wide", &phold(wide), "--threads 2 --save run.saved", TWO),
    ]
}

fn output() -> Vec<Case> {
    let pcs = "pcs --cells 1024 --channels 1000";
    let logging = |share: &str| {
        case(
            format!("output/{share}"),
            pcs,
            &format!("{TWO} --log-fraction {share} --output calls.log"),
            TWO,
        )
    };
    vec![logging("0.01"), logging("0.35")]
}

fn visits() -> Vec<Case> {
    let mut cases = Vec::new();
    for model in ["datagrid", "robots"] {
        cases.push(case(
            format!("visits/{model}/messages"),
            model,
            TWO,
            "--threads 2 --access messages",
        ));
        cases.push(case(format!("visits/{model}/sequential"), model, TWO, ONE));
        cases.push(case(
            format!("visits/{model}/groups-off"),
            &format!("{model} --rebalance off"),
            TWO,
            "--threads 2 --groups off",
        ));
    }

    cases
}

/// The grid of the share-everything paper. A multiply-add takes about 2 ns.
fn shared() -> Vec<Case> {
    // Otherwise it would go on with one thread where it loses.
    let shared = "--threads 2 --engine shared --rebalance off";
    let mut cases = vec![
        case("shared/pcs", "pcs", shared, ONE),
        case("shared/packets", "packets", shared, ONE),
        case("shared/flood", "flood --shape mesh --nodes 1300", shared, ONE),
    ];
    cases.extend(
        WORKLOADS.map(|(name, values)| case(format!("shared/{name}"), &phold(values), shared, ONE)),
    );
    for (microseconds, until) in [(40, 15), (60, 10)] {
        for (spots, probability) in
            [10, 32].into_iter().flat_map(|spots| [0.25, 0.5, 0.75, 1.0].map(|p| (spots, p)))
        {
            let work = 500 * microseconds;
            let model = format!(
                "phold --remote 1 --until {until} --work {work} --hot-spots {spots} --hot-probability {probability}"
            );
            cases.push(case(
                format!("shared/grid/{microseconds}us/{spots}/{probability}"),
                &model,
                shared,
                ONE,
            ));
        }
    }
    cases
}

fn memory() -> Vec<Case> {
    // Rebalancing would notice that one thread, which needs no checkpoints, is faster.
    let model = |flags: &str| format!("phold-memory --rebalance off {flags}");
    let mut cases = vec![case("allocator/pcs", "pcs", TWO, SYSTEM)];
    for (name, until) in [("small", 150), ("large", 40), ("sparse", 15)] {
        for policy in ["1", "auto"] {
            let model = model(&format!("--case {name} --until {until} --checkpoint {policy}"));
            cases.push(case(format!("memory/{name}/checkpoint-{policy}"), &model, TWO, SYSTEM));
        }
    }
    for layout in ["lists", "flat"] {
        let model = &model(&format!("--state {layout} --until 400 --checkpoint 1"));
        cases.push(case(format!("memory/{layout}/system"), model, TWO, SYSTEM));
        for option in ["no-separation", "no-huge-pages", "no-offset", "no-streaming", "split=20"] {
            let other = format!("{TWO} --allocator cache-aware,{option}");
            cases.push(case(format!("memory/{layout}/{option}"), model, TWO, &other));
        }
    }
    let large = model("--state-bytes 8M --touch-bytes 4K --checkpoint 1 --threads 2 --until 1000");
    cases.push(case("memory/paged", &large, "--state paged", "--state flat"));
    cases
}

fn skew() -> Vec<Case> {
    // A hot spot's events are 40 times as dear, and all hot spots are on one worker.
    let lopsided =
        "phold --until 400 --remote 1 --work 500 --hot-spots 64 --hot-stride 2 --hot-work 20000";
    let mut cases = Vec::new();
    for (name, model) in [("fixed", lopsided), ("moving", &format!("{lopsided} --hot-period 80"))] {
        cases.push(case(format!("skew/{name}/optimistic"), model, TWO, ONE));
        cases.push(case(format!("skew/{name}/shared"), model, "--threads 2 --engine shared", ONE));
        cases.push(case(
            format!("skew/{name}/rebalance-off"),
            model,
            "--threads 2 --rebalance off",
            ONE,
        ));
    }
    cases
}
