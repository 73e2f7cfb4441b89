//! The entry points by which C starts and interrupts a run.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::process::ExitCode;
use std::sync::Mutex;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::{panic, ptr};

use warpline::cli::{refuse, warn};
use warpline::{Simulation, StopHandle};

use crate::heap::{Layout, Space};
use crate::main_files::MainFiles;
use crate::model::CModel;
use crate::options::Options;
use crate::output::MAIN_FILES;
use crate::program::Program;

/// The latest run's handle. It is leaked, since a signal handler may use it at any time.
static STOP: AtomicPtr<StopHandle> = AtomicPtr::new(ptr::null_mut());

/// The check isolates the heaps of at most this many LPs, which takes about 800 MiB.
const MOST_ISOLATED_LPS: u32 = 1 << 16;

#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_run(program: &Program) -> c_int {
    let [statistics, topology] = [program.statistics, program.topology].map(|address| {
        let name = ptr::with_exposed_provenance::<c_char>(address);
        // SAFETY: the model gives a string or null.
        (!name.is_null()).then(|| OsStr::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes()))
    });
    let status =
        panic::catch_unwind(|| run(program, statistics, topology)).unwrap_or(ExitCode::FAILURE);
    (0..=u8::MAX).find(|&code| ExitCode::from(code) == status).map_or(1, c_int::from)
}

fn run(program: &Program, statistics: Option<&OsStr>, topology: Option<&OsStr>) -> ExitCode {
    static RUNNING: Mutex<()> = Mutex::new(());
    let Ok(_running) = RUNNING.try_lock() else {
        return refuse("a process can run only one C model at a time");
    };
    let mut options = match Options::read(program, statistics) {
        Ok(options) => options,
        Err(problem) => return refuse(problem),
    };
    if let Some(path) = topology {
        options.flags = options.flags.with_input("the model's topology file", path);
    }
    let forbids_reads = options.is_checked && !program.cross_state;
    let isolates = forbids_reads && program.lps <= MOST_ISOLATED_LPS;
    let layout = if isolates { Layout::Isolated } else { Layout::Tiered };
    // SAFETY: the lock keeps other runs out.
    if let Err(error) = unsafe { Space::prepare(program.lps, layout, options.has_huge_pages) } {
        return refuse(format!("cannot reserve addresses for {} LPs: {error}", program.lps));
    }
    if forbids_reads && !Space::get().is_isolated() {
        warn(format!(
            "with {} LPs the check cannot see reads of another LP's heap; check a smaller model too",
            program.lps
        ));
    }
    let model = CModel::new(*program, &options);
    let stop = Box::leak(Box::new(StopHandle::new()));
    let handle = stop.clone();
    // Release pairs with the Acquire in `warpline_rust_interrupt`.
    STOP.store(stop, Ordering::Release);
    let simulation = Simulation::new(model)
        .with_stop_handle(handle)
        .with_stream(MAIN_FILES, MainFiles::default());
    let status = options.flags.run_foreign(match options.stress {
        Some(seed) => simulation.with_stress(seed),
        None => simulation,
    });
    Space::get().end_run();
    status
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_interrupt() {
    // SAFETY: a handle is never freed. Acquire pairs with the Release in `run`.
    if let Some(stop) = unsafe { STOP.load(Ordering::Acquire).as_ref() } {
        stop.stop();
    }
}
