//! The flags that join a model to the runtime in warpline-c, whose `c/` has each wrapper named here.

const WRAPPED: &str = "\
    malloc calloc realloc reallocarray free aligned_alloc posix_memalign strdup strndup \
    printf fprintf vprintf vfprintf asprintf vasprintf __printf_chk __fprintf_chk __vprintf_chk \
    __vfprintf_chk __asprintf_chk __vasprintf_chk puts fputs putchar putc fputc fwrite perror \
    fopen fopen64 fclose fflush abort exit _exit _Exit quick_exit __assert_fail \
    getline getdelim __getdelim rand random lrand48 drand48";

const WRAPPED_FOR_POINTERS: &str = "\
    memcpy memmove mempcpy memset memcmp memchr bcopy bcmp bzero strlen strnlen strchr strrchr \
    strcpy stpcpy strncpy strcat strncat strcmp strncmp strcasecmp strncasecmp strstr strpbrk \
    strspn strcspn strtod strtol strtoul atoi atol atof qsort sprintf snprintf vsprintf vsnprintf";

/// A large frame could step over its stack's guard page, and into another stack. Older versions of
/// clang can prevent that only on x86.
pub(super) const COMPILING: &[&str] =
    if cfg!(target_arch = "x86_64") { &["-fstack-clash-protection"] } else { &[] };

/// The linker flags that go after the static library.
pub(super) fn linking(cross_state: bool) -> Vec<String> {
    let more = if cross_state { WRAPPED_FOR_POINTERS } else { "" };
    let names = WRAPPED.split_whitespace().chain(more.split_whitespace());
    let wraps: String = names.map(|name| format!(",--wrap={name}")).collect();
    let mpi = option_env!("WARPLINE_MPI_LINKING")
        .into_iter()
        .flat_map(|flags| flags.split_terminator('\t'));
    let libraries = mpi.chain(["-pthread", "-ldl", "-lm"]).map(String::from);
    [format!("-Wl,--gc-sections{wraps}")].into_iter().chain(libraries).collect()
}

/// Makes the compiler call a hook before each access to the heap. The kernel's flavour of the
/// address sanitizer brings no runtime of its own.
pub(super) fn instrumentation(is_clang: bool) -> Vec<String> {
    // Built-in and fortified string functions would get past both the hooks and the wrappers.
    let common = ["-fsanitize=kernel-address", "-fno-builtin", "-U_FORTIFY_SOURCE"];
    let settings = ["asan-instrumentation-with-call-threshold=0", "asan-stack=0", "asan-globals=0"];
    let mut flags = common.map(String::from).to_vec();
    if is_clang {
        flags.push("-Wno-unused-command-line-argument".into());
        flags.extend(settings.iter().flat_map(|setting| ["-mllvm".into(), format!("-{setting}")]));
    } else {
        flags.extend(settings.map(|setting| format!("--param={setting}")));
    }
    flags
}
