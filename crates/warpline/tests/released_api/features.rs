//! The cargo features. Without this test, removing one would only switch its items' checks off.

#[test]
fn every_feature_is_declared() {
    let manifest = include_str!("../../Cargo.toml");
    let (_, features) = manifest.split_once("[features]\n").unwrap();
    let lines = features.lines().take_while(|line| !line.starts_with('['));
    let names = Vec::from_iter(lines.filter_map(|line| Some(line.split_once('=')?.0.trim())));
    for feature in ["cli", "mpi", "topology-files"] {
        assert!(names.contains(&feature), "`{feature}` is not among {names:?}");
    }
}

#[cfg(feature = "mpi")]
fn join() -> Result<warpline::Cluster, warpline::Error> {
    warpline::Cluster::join()
}
