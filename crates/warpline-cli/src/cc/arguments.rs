//! Picking Warpline's few flags out of the compiler's.

use std::ffi::OsString;
use std::path::Path;

#[derive(Default)]
pub(super) struct Arguments {
    pub(super) api: u8,
    pub(super) cross_state: bool,
    pub(super) compiler: Option<OsString>,
    pub(super) install: Option<OsString>,
    pub(super) wants_help: bool,
    /// For the compiler.
    pub(super) rest: Vec<OsString>,
}

impl Arguments {
    pub(super) fn parse(mut words: impl Iterator<Item = OsString>) -> Result<Self, String> {
        let mut parsed = Self { api: 3, ..Self::default() };
        while let Some(word) = words.next() {
            let text = word.to_str().unwrap_or_default();
            let (name, joined) =
                text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value)));
            let mut value = || {
                joined
                    .map(OsString::from)
                    .or_else(|| words.next())
                    .ok_or(format!("{name} needs a value"))
            };
            match name {
                "--api" => {
                    parsed.api = match value()? {
                        api if api == "1" => 1,
                        api if api == "2" => 2,
                        api if api == "3" => 3,
                        api => {
                            return Err(format!(
                                "--api must be 3 or 2, or 1 for ROOT-Sim 1.0, not {api:?}"
                            ));
                        }
                    }
                }
                "--compiler" => parsed.compiler = Some(value()?),
                "--install" => parsed.install = Some(value()?),
                "--cross-state" if joined.is_none() => parsed.cross_state = true,
                "--help" | "-h" if joined.is_none() => parsed.wants_help = true,
                _ => parsed.rest.push(word),
            }
        }
        match (&parsed.install, parsed.rest.first()) {
            (Some(_), Some(extra)) => {
                Err(format!("--install compiles nothing, so it cannot take {extra:?}"))
            }
            (None, None) if !parsed.wants_help => {
                Err("there is no file to compile; try `warpline cc --help`".into())
            }
            _ => Ok(parsed),
        }
    }

    /// Whether the compiler will make an executable.
    pub(super) fn links(&self) -> bool {
        const NO_EXECUTABLE: [&str; 8] =
            ["-c", "-S", "-E", "-M", "-MM", "-r", "-shared", "-fsyntax-only"];
        let has_file = self.rest.iter().any(|word| !word.as_encoded_bytes().starts_with(b"-"));
        has_file && !self.rest.iter().any(|word| NO_EXECUTABLE.iter().any(|flag| word == flag))
    }

    /// Whether the C or C++ library is linked statically.
    pub(super) fn links_statically(&self) -> bool {
        self.rest.iter().any(|word| word.as_encoded_bytes().starts_with(b"-static"))
    }

    /// Whether the user asks the linker for a map or a cross reference, of which it writes only one.
    pub(super) fn asks_for_link_map(&self) -> bool {
        let mut options =
            self.rest.iter().filter_map(|word| word.to_str()).flat_map(|it| it.split(','));
        options.any(|option| {
            ["-Map", "--Map", "--cref", "--print-map"].iter().any(|it| option.starts_with(it))
        })
    }

    /// The object files and archives that are named by their paths.
    pub(super) fn objects(&self) -> impl Iterator<Item = &Path> {
        let is_object =
            |path: &&Path| path.extension().is_some_and(|kind| kind == "o" || kind == "a");
        let follows_o = [false].into_iter().chain(self.rest.iter().map(|word| word == "-o"));
        let inputs = self.rest.iter().zip(follows_o).filter(|(_, is_output)| !is_output);
        inputs.map(|(word, _)| Path::new(word)).filter(is_object)
    }
}
