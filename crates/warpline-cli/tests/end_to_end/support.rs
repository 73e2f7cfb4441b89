//! Processes in a temporary directory, with a deadline on every wait.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::{NamedTempFile, TempDir};

pub(crate) const DEADLINE: Duration = Duration::from_secs(30);

#[track_caller]
pub(crate) fn wait_for(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < DEADLINE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(3));
    }
}

pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    #[track_caller]
    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    #[track_caller]
    pub(crate) fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    #[track_caller]
    pub(crate) fn await_start(&self, name: &str) {
        wait_for(name, || self.path(name).metadata().is_ok_and(|file| file.len() > 0));
    }

    /// Runs `warpline`, `scribe`, `frames` or a program of the system to its end.
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> Outcome {
        self.start(line).wait()
    }

    pub(crate) fn start(&self, line: &str) -> Process {
        self.start_with(line, |command| command)
    }

    pub(crate) fn start_with(
        &self,
        line: &str,
        adjust: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Process {
        let mut words = line.split_whitespace();
        let locate = |word: &str| match word {
            "warpline" => env!("CARGO_BIN_EXE_warpline").into(),
            "scribe" | "frames" => std::env::current_exe().unwrap(),
            other => PathBuf::from(other),
        };
        let mut command = Command::new(locate(words.next().unwrap()));
        if line.starts_with("mpirun") {
            command.envs(crate::tools::mpirun::VARIABLES);
            command.args(words.by_ref().map(locate));
        }
        if line.starts_with("frames") {
            command.env(crate::frames::VARIABLE, "1");
        }
        let [stdout, stderr] = [(); 2].map(|()| NamedTempFile::new().unwrap());
        command.args(words).current_dir(&self.0).stdin(Stdio::null());
        command.env(crate::scribe::VARIABLE, "1").env_remove("WARPLINE_TOKEN");
        // A backtrace depends on the engine, and tests compare errors.
        command.env_remove("RUST_BACKTRACE").env_remove("RUST_LIB_BACKTRACE");
        command.stdout(stdout.reopen().unwrap()).stderr(stderr.reopen().unwrap());
        Process { child: adjust(&mut command).spawn().unwrap(), stdout, stderr }
    }

    /// Starts a collector on a free loopback port, into `in`. Returns it and its address.
    pub(crate) fn collector(&self, flags: &str) -> (Process, String) {
        let collector =
            self.start(&format!("warpline collect --listen 127.0.0.1:0 --dir in {flags}"));
        wait_for("the collector's address", || collector.stdout().ends_with('\n'));
        let address = collector.stdout().trim().strip_prefix("listening on ").unwrap().to_owned();
        (collector, address)
    }
}

/// It is killed when dropped.
pub(crate) struct Process {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Process {
    pub(crate) fn stdout(&self) -> String {
        fs::read_to_string(&self.stdout).unwrap()
    }

    pub(crate) fn stderr(&self) -> String {
        fs::read_to_string(&self.stderr).unwrap()
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    #[cfg(feature = "mpi")]
    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    #[track_caller]
    pub(crate) fn wait(mut self) -> Outcome {
        wait_for("the process to end", || self.has_ended());
        let status = self.child.wait().unwrap().code();
        Outcome { status, stdout: self.stdout(), stderr: self.stderr() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(crate) struct Outcome {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Outcome {
    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        self
    }

    /// Checks the status, and that an `error:` line names `cause`.
    #[track_caller]
    pub(crate) fn fails(self, status: i32, cause: &str) -> Self {
        let names_it = |line: &str| line.starts_with("error: ") && line.contains(cause);
        assert!(self.stderr.lines().any(names_it), "no error with {cause:?} in: {}", self.stderr);
        self.exits(status)
    }
}

/// A device that is always full, where the system has one.
pub(crate) fn full_disk() -> Option<File> {
    File::options().write(true).open("/dev/full").ok()
}
