//! The flags that join a model to the runtime in warpline-c, whose `c/` has each wrapper named here.

const WRAPPED: [&str; 9] = [
    // Memory.
    "malloc calloc realloc reallocarray free free_sized free_aligned_sized aligned_alloc \
     posix_memalign memalign valloc pvalloc malloc_usable_size mmap mmap64 munmap mremap \
     mprotect sbrk shmat shmdt",
    // Buffers that libc allocates for its caller.
    "strdup strndup wcsdup asprintf vasprintf __asprintf_chk __vasprintf_chk getline getdelim \
     __getdelim realpath canonicalize_file_name getcwd get_current_dir_name scandir scandir64 \
     open_memstream open_wmemstream scanf fscanf sscanf vscanf vfscanf vsscanf __isoc99_scanf \
     __isoc99_fscanf __isoc99_sscanf __isoc99_vscanf __isoc99_vfscanf __isoc99_vsscanf \
     __isoc23_scanf __isoc23_fscanf __isoc23_sscanf __isoc23_vscanf __isoc23_vfscanf \
     __isoc23_vsscanf",
    // Output.
    "printf fprintf vprintf vfprintf __printf_chk __fprintf_chk __vprintf_chk __vfprintf_chk puts \
     fputs putchar putc fputc fwrite putw perror psignal fputs_unlocked putchar_unlocked \
     putc_unlocked fputc_unlocked fwrite_unlocked _IO_putc write writev dprintf vdprintf \
     __dprintf_chk __vdprintf_chk wprintf fwprintf vwprintf vfwprintf __wprintf_chk __fwprintf_chk \
     __vwprintf_chk __vfwprintf_chk fputws fputwc putwc putwchar fputws_unlocked fputwc_unlocked \
     putwc_unlocked putwchar_unlocked",
    // Streams.
    "fopen fopen64 freopen freopen64 fclose fflush fflush_unlocked setvbuf setbuf setbuffer \
     setlinebuf flockfile ftrylockfile funlockfile fseek fseeko fseeko64 rewind ftell ftello \
     ftello64 fgetpos fgetpos64 fsetpos fsetpos64",
    // Descriptors.
    "open64 openat openat64 __open_2 __open64_2 __openat_2 __openat64_2",
    // Errors in arguments.
    "argp_error argp_failure argp_usage argp_parse",
    // Ways to end the process.
    "abort exit _exit _Exit quick_exit pthread_exit thrd_exit raise __assert __assert_fail \
     __assert_perror_fail __stack_chk_fail",
    // C++.
    "__cxa_guard_acquire __cxa_guard_release __cxa_guard_abort __cxa_pure_virtual",
    // Hidden state.
    "rand random lrand48 mrand48 drand48 strtok gmtime localtime asctime ctime",
];

const WRAPPED_FOR_POINTERS: &str = "\
    memcpy memmove mempcpy memset memcmp memchr memrchr bcopy bcmp bzero explicit_bzero strlen \
    strnlen strchr strchrnul strrchr strcpy stpcpy strncpy stpncpy strcat strncat strcmp strncmp \
    strcoll strcasecmp strncasecmp strstr strcasestr strpbrk strspn strcspn strtof strtod strtold \
    strtol strtoul strtoll strtoull strtoimax strtoumax __isoc23_strtol __isoc23_strtoul \
    __isoc23_strtoll __isoc23_strtoull __isoc23_strtoimax __isoc23_strtoumax atoi atol atoll atof \
    qsort qsort_r sprintf snprintf vsprintf vsnprintf";

/// The flags with which every file of a model is compiled.
pub(super) fn compiling() -> Vec<&'static str> {
    // Otherwise glibc's headers inline `putc_unlocked` and its kin, which then bypass the wrappers.
    let mut flags = vec!["-D__NO_INLINE__"];
    // A large frame could step over its stack's guard page, and into another stack. Older versions
    // of clang can prevent that only on x86.
    flags.extend(cfg!(target_arch = "x86_64").then_some("-fstack-clash-protection"));
    flags
}

/// The flag that turns the instrumentation on. An object that was compiled with it records it.
pub(super) const SANITIZER: &str = "-fsanitize=kernel-address";

/// The linker flags that go after the static library.
pub(super) fn linking(cross_state: bool) -> Vec<String> {
    let more = if cross_state { WRAPPED_FOR_POINTERS } else { "" };
    let names = WRAPPED.into_iter().chain([more]).flat_map(str::split_whitespace);
    let wraps: String = names.map(|name| format!(",--wrap={name}")).collect();
    let mpi = option_env!("WARPLINE_MPI_LINKING")
        .into_iter()
        .flat_map(|flags| flags.split_terminator('\t'));
    let libraries = mpi.chain(["-pthread", "-ldl", "-lm"]).map(String::from);
    [format!("-Wl,--gc-sections{wraps}")].into_iter().chain(libraries).collect()
}

/// A static C or C++ library comes after the runtime's, and its calls are wrapped too. So the linker
/// must take every wrapper in advance.
pub(super) fn static_linking(is_cxx: bool) -> String {
    let names = WRAPPED.into_iter().flat_map(str::split_whitespace);
    let needed = names.filter(|name| is_cxx || !name.starts_with("__cxa_"));
    needed.fold("-Wl".to_owned(), |flag, name| flag + ",--undefined=__wrap_" + name)
}

/// Makes the compiler call a hook before each access to the heap. The kernel's flavour of the
/// address sanitizer brings no runtime of its own.
pub(super) fn instrumentation(is_clang: bool) -> Vec<String> {
    // Built-in and fortified string functions would get past both the hooks and the wrappers.
    // Link-time optimisation would put the instrumentation off until a step that may lack the flag.
    let common =
        [SANITIZER, "-fno-builtin", "-U_FORTIFY_SOURCE", "-fno-lto", "-frecord-gcc-switches"];
    let settings = ["asan-instrumentation-with-call-threshold=0", "asan-stack=0", "asan-globals=0"];
    let mut flags = common.map(String::from).to_vec();
    if is_clang {
        flags.extend(settings.iter().flat_map(|setting| ["-mllvm".into(), format!("-{setting}")]));
    } else {
        flags.extend(settings.map(|setting| format!("--param={setting}")));
    }
    flags
}
