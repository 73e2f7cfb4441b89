//! The flags of the event log and of the series: checking them, and where their lines go.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use warpline_kernel::Timestamp;
use warpline_kernel::internal::CSV_HEADER;

use crate::destination::{Destination, cannot_write, is_same_file};
use crate::exit::Failure;
use crate::flags::Flags;
use crate::screen::Screen;
use crate::until::Until;
use crate::values::Output;

/// How the file of a log begins.
#[derive(Clone, Copy)]
struct Opening {
    bytes: &'static [u8],
    /// Whether they are a line of their own, and not the start of the first record.
    is_header: bool,
}

const EVENTS: Opening = Opening { bytes: b"{\"time\":", is_header: false };
const SERIES: Opening = Opening { bytes: CSV_HEADER, is_header: true };

/// Where one log goes.
pub(crate) enum Log {
    /// The run opens it, so that it can cut it back to a save point.
    File(PathBuf),
    Writer(Box<dyn Write>),
}

pub(crate) struct Logs {
    pub(crate) events: Option<Log>,
    pub(crate) series: Option<Log>,
    /// `--event-log-from` and `--event-log-until`, in the model's kind of time.
    pub(crate) times: [Option<Timestamp>; 2],
}

impl Logs {
    /// Checks the filters. Until they are [opened](Self::open), the logs go nowhere, as on a rank other
    /// than 0.
    pub(crate) fn new(flags: &Flags, lps: u32, counts_ticks: bool) -> Result<Self, Failure> {
        let ranges = flags.event_log_lps.iter().flat_map(|set| &set.0);
        if let Some(lp) = ranges.map(|range| *range.end()).find(|&lp| lp >= lps) {
            let problem = format!("--event-log-lps names LP {lp}, but the model has {lps} LPs");
            return Err(Failure::bad_input(problem));
        }
        let time = |flag: &str, time: &Option<Until>| {
            let time = time.as_ref().map(|time| time.time(counts_ticks)).transpose();
            time.map_err(|problem| Failure::bad_input(problem.replacen("--until", flag, 1)))
        };
        let from = time("--event-log-from", &flags.event_log_from)?;
        let until = time("--event-log-until", &flags.event_log_until)?;
        if from.zip(until).is_some_and(|(from, until)| from.as_f64() > until.as_f64()) {
            return Err(Failure::bad_input("--event-log-from is later than --event-log-until"));
        }
        let events = flags.event_log.as_ref().map(|_| Log::Writer(Box::new(io::sink())));
        Ok(Self { events, series: None, times: [from, until] })
    }

    pub(crate) fn open(&mut self, flags: &Flags, screen: &Screen) -> Result<(), Failure> {
        let open = |flag: &str, path: &Option<PathBuf>, opening| {
            let Some(path) = path else { return Ok(None) };
            let log = open(path, opening, flags, screen);
            log.map(Some).map_err(|error| Failure::bad_input(cannot_write(flag, path, error)))
        };
        self.events = open("--event-log", &flags.event_log, EVENTS)?;
        self.series = open("--series-csv", &flags.series_csv, SERIES)?;
        Ok(())
    }
}

fn open(path: &Path, opening: Opening, flags: &Flags, screen: &Screen) -> io::Result<Log> {
    let mut is_plain_file = true;
    if let Ok(file) = path.metadata() {
        is_plain_file = file.is_file();
        for stream in [io::stdout().as_fd(), io::stderr().as_fd()] {
            is_plain_file &=
                !is_same_file(&file, &Destination::standard(stream)?.file().metadata()?);
        }
    }
    // The run would send a file to the collector, but these flags name files on this machine.
    let has_collector = matches!(flags.output, Some(Output::Collector(_)));
    Ok(if is_plain_file && !has_collector {
        Log::File(path.into())
    } else if is_plain_file && flags.resume.is_some() {
        Log::Writer(Box::new(continue_log(path, opening)?))
    } else {
        Log::Writer(Box::new(screen.writer(Destination::open(path)?)?))
    })
}

/// Opens a log for a resumed run to add to. A run with a collector keeps no record of its files, so
/// only the file's opening can tell whether it is such a log.
fn continue_log(path: &Path, opening: Opening) -> io::Result<File> {
    let mut file = File::options().read(true).append(true).create(true).open(path)?;
    let mut head = Vec::new();
    (&file).take(opening.bytes.len() as u64).read_to_end(&mut head)?;
    if head.is_empty() && opening.is_header {
        file.write_all(opening.bytes)?;
    } else if !head.is_empty() && head != opening.bytes {
        return Err(io::Error::other("it holds other text; move that file, or use another name"));
    }
    Ok(file)
}
