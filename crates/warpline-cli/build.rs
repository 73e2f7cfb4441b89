//! Notes how to link with MPI, which `warpline cc` must do if its library uses it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "mpi")]
    if let Ok(mpi) = build_probe_mpi::probe() {
        let paths =
            mpi.lib_paths.iter().map(|path| format!("-L{0}\t-Wl,-rpath,{0}", path.display()));
        let flags: Vec<_> = paths.chain(mpi.libs.iter().map(|name| format!("-l{name}"))).collect();
        println!("cargo::rustc-env=WARPLINE_MPI_LINKING={}", flags.join("\t"));
    }
}
