//! Naming the library functions that a model uses, and whose effects the runtime cannot hold or undo.
//!
//! The runtime calls some of them itself, so the executable's imports do not tell. The linker's cross
//! reference does: it lists the file that defines each symbol, and then the files that use it.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// What goes wrong if an event calls them, and the functions.
const UNHELD: [(&str, &str); 3] = [
    (
        "acts at once, even in an event that is undone or run again",
        "system popen fork vfork posix_spawn posix_spawnp execl execle execlp execv execve execvp \
         execvpe fexecve daemon killpg sigqueue pthread_kill pthread_cancel tgkill alarm syslog \
         vsyslog __syslog_chk __vsyslog_chk herror psiginfo malloc_stats backtrace_symbols_fd \
         pwrite pwrite64 pwritev pwritev64 sendfile sendfile64 send sendto sendmsg creat creat64 \
         tmpfile tmpfile64 mkstemp mkstemp64 fdopen fcloseall truncate truncate64 ftruncate \
         ftruncate64 remove unlink unlinkat rename renameat rmdir dup2 dup3 chdir \
         std::wcout std::wcerr std::wclog std::basic_ofstream std::basic_fstream",
    ),
    (
        "keeps memory or state that does not roll back",
        "sbrk brk mremap mprotect tsearch hsearch hsearch_r glob glob64 wordexp regcomp scandirat \
         scandirat64 tempnam backtrace_symbols argz_create argz_create_sep argz_add argz_add_sep \
         argz_append argz_insert argz_replace envz_add envz_merge getaddrinfo setenv putenv \
         unsetenv ecvt fcvt l64a",
    ),
    (
        "gives another result each time that an event runs",
        "getrandom getentropy arc4random arc4random_buf arc4random_uniform",
    ),
];

/// Warns about each kind of such function in the link map at `map`, if the linker wrote one.
pub(super) fn warn_about(map: &Path) {
    let Ok(map) = fs::read(map) else { return };
    let map = String::from_utf8_lossy(&map);
    let used = system_symbols_of_model(&map);
    for (problem, names) in UNHELD {
        let found: Vec<_> = names.split_whitespace().filter(|name| used.contains(name)).collect();
        if !found.is_empty() {
            let (list, subject) = (found.join(", "), if found.len() == 1 { "It" } else { "Each" });
            warpline::cli::warn(format!(
                "the model uses {list}. {subject} {problem}, so no event may use it"
            ));
        }
    }
}

/// The symbols that a system library defines and one of the model's own files uses.
fn system_symbols_of_model(map: &str) -> BTreeSet<&str> {
    let table = map.rsplit_once("Cross Reference Table").map_or("", |(_, table)| table);
    let (mut used, mut symbol) = (BTreeSet::new(), None);
    for line in table.lines() {
        if !line.starts_with(' ') {
            // A symbol may be followed by its version, and in C++ by arguments or a member's name.
            let name = line.split([' ', '@', '<', '(']).next();
            symbol = name.filter(|_| is_system_file(line));
        } else if !is_system_file(line) && !line.contains("libwarpline_c.a(") {
            used.extend(symbol);
        }
    }
    used
}

/// Whether a line of the table ends with a shared library, or a member of the C or C++ library.
fn is_system_file(line: &str) -> bool {
    let name = line.rsplit('/').next().unwrap_or_default().trim_end();
    name.ends_with(".so")
        || name.contains(".so.")
        || ["libc.a(", "libstdc++.a(", "libgcc"].iter().any(|start| name.starts_with(start))
}
