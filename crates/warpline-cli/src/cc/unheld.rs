//! Naming the library functions that a model uses, and whose effects the runtime cannot hold or undo.
//!
//! The runtime calls some of them itself, so the executable's imports do not tell. The linker's cross
//! reference does: it lists the file that defines each symbol, and then the files that use it.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const ACT_AT_ONCE: &[&str] = &[
    // Processes and threads.
    "system popen fork _Fork vfork forkpty clone posix_spawn posix_spawnp execl execle execlp \
     execv execve execveat execvp execvpe fexecve daemon ptrace reboot",
    // Signals, now or later.
    "killpg sigqueue pthread_kill pthread_sigqueue pthread_cancel tgkill pidfd_send_signal alarm \
     ualarm setitimer timer_settime timerfd_settime",
    // Messages that libc prints itself.
    "syslog vsyslog __syslog_chk __vsyslog_chk herror psiginfo fmtmsg getpass malloc_stats \
     malloc_info backtrace_symbols_fd argp_help argp_state_help putpwent putgrent putspent \
     putsgent addmntent printf_size __overflow __woverflow _flushlbf",
    // Writes to descriptors.
    "pwrite pwrite64 pwritev pwritev64 pwritev2 pwritev64v2 sendfile sendfile64 splice vmsplice \
     tee copy_file_range aio_write aio_write64 lio_listio lio_listio64 eventfd_write \
     process_vm_writev syscall",
    // Sockets, queues and semaphores.
    "send sendto sendmsg sendmmsg connect bind shutdown mq_open __mq_open_2 mq_send mq_timedsend \
     mq_unlink msgget msgsnd msgctl semget semop semtimedop semctl sem_open sem_unlink shm_open \
     shm_unlink shmget shmctl",
    // Making files.
    "creat creat64 open_by_handle_at tmpfile tmpfile64 mkstemp mkstemp64 mkstemps mkstemps64 \
     mkostemp mkostemp64 mkostemps mkostemps64 mkdtemp mkdir mkdirat mkfifo mkfifoat mknod \
     mknodat __xmknod __xmknodat link linkat symlink symlinkat setmntent",
    // Changing and removing files.
    "truncate truncate64 ftruncate ftruncate64 fallocate fallocate64 posix_fallocate \
     posix_fallocate64 remove unlink unlinkat rename renameat renameat2 rmdir chmod fchmod \
     fchmodat lchmod chown fchown fchownat lchown utime utimes futimes lutimes futimesat \
     utimensat futimens setxattr fsetxattr lsetxattr removexattr fremovexattr lremovexattr \
     pututline pututxline updwtmp updwtmpx logwtmp mount umount umount2",
    // Where later calls read and write.
    "fdopen fcloseall dup2 dup3 closefrom close_range chdir fchdir chroot umask",
    // C++.
    "std::wcout std::wcerr std::wclog std::basic_ofstream std::basic_fstream std::basic_filebuf \
     std::filesystem::copy std::filesystem::copy_file std::filesystem::copy_symlink \
     std::filesystem::create_directories std::filesystem::create_directory \
     std::filesystem::create_directory_symlink std::filesystem::create_hard_link \
     std::filesystem::create_symlink std::filesystem::permissions std::filesystem::remove \
     std::filesystem::remove_all std::filesystem::rename std::filesystem::resize_file",
];

const KEEP_STATE: &[&str] = &[
    // Memory.
    "sbrk brk mremap mprotect tsearch hsearch hsearch_r glob glob64 wordexp regcomp scandirat \
     scandirat64 tempnam backtrace_symbols argz_create argz_create_sep argz_add argz_add_sep \
     argz_append argz_insert argz_replace envz_add envz_merge getaddrinfo",
    // The environment, and static buffers.
    "setenv putenv unsetenv clearenv ecvt fcvt qecvt qfcvt l64a",
];

/// What goes wrong if an event calls them, and the functions.
const UNHELD: [(&str, &[&str]); 3] = [
    ("acts at once, even in an event that is undone or run again", ACT_AT_ONCE),
    ("keeps memory or state that does not roll back", KEEP_STATE),
    (
        "gives another result each time that an event runs",
        &["getrandom getentropy arc4random arc4random_buf arc4random_uniform"],
    ),
];

/// Warns about each kind of such function in the link map at `map`, if the linker wrote one.
pub(super) fn warn_about(map: &Path) {
    let Ok(map) = fs::read(map) else { return };
    let map = String::from_utf8_lossy(&map);
    let mut used = system_symbols_of_model(&map);
    // Each file stream has a `filebuf` inside, and one that only reads is no cause for a warning.
    if ["std::basic_ifstream", "std::basic_ofstream", "std::basic_fstream"]
        .iter()
        .any(|stream| used.contains(stream))
    {
        used.remove("std::basic_filebuf");
    }
    for (problem, names) in UNHELD {
        let names = names.iter().flat_map(|names| names.split_whitespace());
        let found: Vec<_> = names.filter(|name| used.contains(name)).collect();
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
            // Of a class whose constructor is inlined, only the table of virtual functions may show.
            let name = line.trim_start_matches("vtable for ").split([' ', '@', '<', '(']).next();
            // A function that the runtime wraps shows under its wrapper's name.
            let wrapped = name.and_then(|name| name.strip_prefix("__wrap_"));
            symbol = wrapped.or(name.filter(|_| is_system_file(line)));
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
