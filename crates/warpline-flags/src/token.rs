//! Finding the secret that a run and its collector share.

use std::env::{self, VarError};
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::exit::Failure;
use crate::values::OUTPUT;

const VARIABLE: &str = "WARPLINE_TOKEN";
/// The most that is read of a token file. It is well over the longest token, so a wrong or endless
/// file is refused.
const FILE_BYTES: u64 = 64 << 10;

#[derive(Clone, clap::Args)]
#[group(skip)]
pub(crate) struct TokenFlags {
    /// A file with the collector's shared token [default: the variable WARPLINE_TOKEN]
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub(crate) token_file: Option<PathBuf>,

    /// The token itself, which other users can then see in the process list
    #[arg(long, value_name = "TEXT", conflicts_with = "token_file", help_heading = OUTPUT)]
    #[arg(allow_hyphen_values = true)]
    token: Option<String>,
}

impl TokenFlags {
    /// The token, without the white space around it.
    pub(crate) fn read(&self) -> Result<Option<String>, Failure> {
        let token = match (&self.token, &self.token_file) {
            (Some(token), _) => token.clone(),
            (None, Some(path)) => read_file(path).map_err(|error| {
                Failure::bad_input(format!("cannot read --token-file {path:?}: {error}"))
            })?,
            (None, None) => match env::var(VARIABLE) {
                Ok(token) if !token.is_empty() => token,
                Err(VarError::NotUnicode(_)) => {
                    return Err(Failure::bad_input(format!("{VARIABLE} is not UTF-8")));
                }
                _ => return Ok(None),
            },
        };
        Ok(Some(token.trim().into()))
    }
}

fn read_file(path: &Path) -> io::Result<String> {
    io::read_to_string(File::open(path)?.take(FILE_BYTES))
}

impl fmt::Debug for TokenFlags {
    /// Leaves out the token.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenFlags").field("token_file", &self.token_file).finish_non_exhaustive()
    }
}
