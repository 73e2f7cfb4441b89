//! Building C models and running them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// Whether the running test must be skipped for want of `program`. If so, the harness says why.
#[track_caller]
pub(crate) fn lacks(program: &str) -> bool {
    crate::tools::missing(program).is_some()
}

pub(crate) fn source(name: &str) -> String {
    format!("{}/tests/c_models/models/{name}.c", env!("CARGO_MANIFEST_DIR"))
}

/// A directory to build in.
pub(crate) struct Workshop(TempDir);

/// All that a command left behind.
#[derive(Debug, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
    pub(crate) files: BTreeMap<PathBuf, String>,
}

impl Workshop {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Has the test model `name`, built with `flags`.
    pub(crate) fn with_model(name: &str, flags: &str) -> Self {
        let workshop = Self::new();
        workshop
            .shell(&format!("warpline cc -Wall -Wextra {flags} '{}' -o model", source(name)))
            .is_clean();
        workshop
    }

    pub(crate) fn path(&self) -> &Path {
        self.0.path()
    }

    /// Runs a script here, with `warpline` on the path.
    pub(crate) fn shell(&self, script: &str) -> Outcome {
        let tools = Path::new(env!("CARGO_BIN_EXE_warpline")).parent().unwrap();
        let path = format!("{}:{}", tools.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("timeout");
        shell.args(["-k", "5", "120", "sh", "-ec", script]).current_dir(self.path());
        let output = shell
            .env("PATH", path)
            .envs(crate::tools::mpirun::VARIABLES)
            .env("XDG_CACHE_HOME", self.path().join("cache"))
            .output()
            .unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome {
            status: output.status.code().unwrap_or(-1),
            stdout,
            stderr,
            files: BTreeMap::new(),
        }
    }

    /// Runs the model in an empty directory. `settings` are variables without their `WARPLINE_`.
    pub(crate) fn run(&self, settings: &str, arguments: &str) -> Outcome {
        self.launch("", settings, arguments)
    }

    pub(crate) fn launch(&self, launcher: &str, settings: &str, arguments: &str) -> Outcome {
        let variables: String =
            settings.split_whitespace().map(|it| format!("WARPLINE_{it} ")).collect();
        let mut outcome = self.shell(&format!(
            "rm -rf run; mkdir run; cd run
             WARPLINE_QUIET=1 WARPLINE_DIGEST=1 WARPLINE_STATS=../stats.json {variables} {launcher} ../model {arguments}"
        ));
        for file in fs::read_dir(self.path().join("run")).unwrap().flatten() {
            outcome.files.insert(file.file_name().into(), fs::read_to_string(file.path()).unwrap());
        }
        outcome
    }

    /// A figure of the last run.
    pub(crate) fn statistic(&self, name: &str) -> Value {
        let text = fs::read_to_string(self.path().join("stats.json")).unwrap();
        serde_json::from_str::<Value>(&text).unwrap()[name].clone()
    }
}

impl Outcome {
    #[track_caller]
    pub(crate) fn is_clean(&self) -> &Self {
        assert_eq!((self.status, &*self.stderr), (0, ""));
        self
    }

    #[track_caller]
    pub(crate) fn says(&self, status: i32, message: &str) -> &Self {
        assert!(self.status == status && self.stderr.contains(message), "{message:?}: {self:?}");
        self
    }
}
