/* The functions that end a process or a thread. In a handler, each is a fault of the running call. */
#include <signal.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "runtime.h"

_Noreturn void __real_abort(void);
_Noreturn void __wrap_abort(void) {
    if (warpline_running)
        warpline_fail("it called abort()");
    __real_abort();
}

#define WRAP_EXIT(name)                                       \
    _Noreturn void __real_##name(int);                        \
    _Noreturn void __wrap_##name(int status) {                \
        if (warpline_running)                                 \
            warpline_fail("it called " #name "(%d)", status); \
        __real_##name(status);                                \
    }
WRAP_EXIT(exit)
WRAP_EXIT(_exit)
WRAP_EXIT(_Exit)
WRAP_EXIT(quick_exit)

_Noreturn void __real___assert_fail(const char *, const char *, unsigned, const char *);
_Noreturn void __wrap___assert_fail(const char *claim, const char *file, unsigned line,
                                    const char *function) {
    if (warpline_running)
        warpline_fail("assertion `%s` failed (%s:%u)", claim, file, line);
    __real___assert_fail(claim, file, line, function);
}

_Noreturn void __wrap___assert(const char *claim, const char *file, int line) {
    __wrap___assert_fail(claim, file, line, NULL);
}

_Noreturn void __real___assert_perror_fail(int, const char *, unsigned, const char *);
_Noreturn void __wrap___assert_perror_fail(int number, const char *file, unsigned line,
                                           const char *function) {
    if (warpline_running)
        warpline_fail("assert_perror failed: %s (%s:%u)", strerror(number), file, line);
    __real___assert_perror_fail(number, file, line, function);
}

_Noreturn void __real___stack_chk_fail(void);
_Noreturn void __wrap___stack_chk_fail(void) {
    if (warpline_running)
        warpline_fail("it wrote past the end of a local array");
    __real___stack_chk_fail();
}

_Noreturn void __real_pthread_exit(void *);
_Noreturn void __wrap_pthread_exit(void *result) {
    if (warpline_running)
        warpline_fail("it called pthread_exit()");
    __real_pthread_exit(result);
}

_Noreturn void __wrap_thrd_exit(int result) {
    if (warpline_running)
        warpline_fail("it called thrd_exit(%d)", result);
    __real_pthread_exit((void *)(intptr_t)result);
}

int __real_raise(int);
int __wrap_raise(int number) {
    if (number && running_event())
        warpline_fail("it raised signal %d", number);
    return __real_raise(number);
}

/* These are weak definitions and not wrappers, since a model may use the names itself. */
__attribute__((weak)) int gsignal(int number) {
    return __wrap_raise(number);
}

__attribute__((weak)) int kill(pid_t process, int number) {
    if (number && running_event())
        warpline_fail("it called kill() with signal %d", number);
    return syscall(SYS_kill, process, number);
}
