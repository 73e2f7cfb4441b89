/* Turning whatever would end the process into a fault of the running event. */
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>

#include "runtime.h"

#define SIGNAL_STACK_BYTES (128 << 10)
#define RUNTIME_STACK_BYTES (128 << 10)

static const int SIGNALS[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT};
static struct sigaction earlier[NSIG];
static pthread_key_t signal_stack;

void warpline_fail(const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    struct call *call = warpline_running;
    if (call)
        AS_RUNTIME(call, warpline_rust_fail(call, message));
    fprintf(stderr, "error: %s\n", message);
    exit(1);
}

static void forward(const struct sigaction *other, int number, siginfo_t *details, void *context) {
    if (other->sa_flags & SA_RESETHAND)
        signal(number, SIG_DFL);
    if (other->sa_flags & SA_SIGINFO)
        other->sa_sigaction(number, details, context);
    else
        other->sa_handler(number);
}

static void on_signal(int number, siginfo_t *details, void *context) {
    struct call *call = warpline_running;
    if (call && details->si_code != SI_USER) {
        call->signal = number;
        _longjmp(*call->exit, 1);
    }
    /* The signal did not come from a handler, so it goes to the action that the program had
     * installed. That action may recover, so this one stays installed. */
    const struct sigaction *other = &earlier[number];
    bool is_sent = details->si_code <= 0;
    if (other->sa_handler == SIG_DFL || (other->sa_handler == SIG_IGN && !is_sent)) {
        signal(number, SIG_DFL);
        /* A faulting instruction runs again on return. A sent signal or a breakpoint does not. */
        if (is_sent || number == SIGTRAP)
            raise(number);
    } else if (other->sa_handler != SIG_IGN) {
        forward(other, number, details, context);
    }
}

static void drop_signal_stack(void *stack) {
    sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    free(stack);
}

static void install(void) {
    pthread_key_create(&signal_stack, drop_signal_stack);
    /* With SA_NODEFER there is no mask to restore, so entering the model needs no system call. */
    struct sigaction action = {.sa_sigaction = on_signal,
                               .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK};
    for (size_t index = 0; index < sizeof SIGNALS / sizeof *SIGNALS; index++)
        sigaction(SIGNALS[index], &action, &earlier[SIGNALS[index]]);
}

void warpline_catch_signals(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install);
}

/* Gives this thread an alternate signal stack, without which a stack overflow cannot be caught. */
void warpline_give_signal_stack(void) {
    stack_t stack = {.ss_sp = malloc(SIGNAL_STACK_BYTES), .ss_size = SIGNAL_STACK_BYTES};
    if (stack.ss_sp && !sigaltstack(&stack, NULL))
        pthread_setspecific(signal_stack, stack.ss_sp);
}

/* Touches more stack than the Rust half needs, a page at a time, so as not to skip the guard page. */
void warpline_probe_stack(void) {
    volatile char room[RUNTIME_STACK_BYTES];
    for (size_t end = sizeof room; end; end -= 4096)
        room[end - 1] = 0;
}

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
