/* Faults of the running call, and the signals that cause them. */
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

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

void warpline_exit_smashed(void) {
    static const char MESSAGE[] = "error: a handler wrote far past the end of a local array, and "
                                  "destroyed the simulator's stack; build with -O2 "
                                  "-D_FORTIFY_SOURCE=2 or -fsanitize=bounds to find it\n";
    syscall(SYS_write, STDERR_FILENO, MESSAGE, sizeof MESSAGE - 1);
    for (;;)
        syscall(SYS_exit_group, 1);
}

/* This lets the kernel read `address`, as a set of signals to block for a moment. */
bool warpline_is_readable(const void *address) {
    sigset_t blocked;
    return !syscall(SYS_rt_sigprocmask, SIG_BLOCK, address, &blocked, NSIG / 8) &&
           !syscall(SYS_rt_sigprocmask, SIG_SETMASK, &blocked, NULL, NSIG / 8);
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
        /* A thread's variables lie above its stack, so an overrun can reach warpline_running, and even
         * the pointer to errno. */
        if (!warpline_is_readable(call) || !is_stack_intact(call))
            warpline_exit_smashed();
        call->signal = number;
        call->fault_address = number == SIGSEGV ? details->si_addr : NULL;
        /* If the jump itself faults, that signal ends the process instead of jumping again. */
        warpline_running = NULL;
        JUMP(call->frame->exit);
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

/* Fills the stack that the next call into the model will use, with another byte each time. Under the
 * check, two runs of an event then differ if it uses an uninitialised local variable. */
void warpline_vary_stack(void) {
    static unsigned char filling;
    unsigned char room[4 * STACK_GAP_BYTES];
    memset(room, ++filling, sizeof room);
    __asm__ volatile("" : : "r"(room) : "memory");
}
