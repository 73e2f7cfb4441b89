/* Following pointers into other LPs' heaps. Only --cross-state links this file.
 *
 * The compiler's address sanitizer calls a hook before each load and store. It leaves out the hook
 * of a store that follows a load from the same place; src/neighbours.rs finds those stores.
 * An object never spans two LPs, so its first byte identifies the owner.
 */
#include <string.h>

#include "output.h"

__attribute__((constructor)) static void enable_cross_state(void) {
    warpline_cross_state = true;
}

static inline void before_load(const void *address, size_t size) {
    uint32_t lp;
    if (!size || !is_foreign(address, &lp))
        return;
    uintptr_t line = warpline_running->frame->locals.last_line;
    if ((uintptr_t)address < line || (uintptr_t)address + size > line + LINE_BYTES)
        warpline_peek(warpline_running, lp, address, size);
}

#define HOOKS(size)                                                                       \
    void __asan_load##size##_noabort(const void *address) { before_load(address, size); } \
    void __asan_store##size##_noabort(const void *address) { visit_owner(address); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)

void __asan_loadN_noabort(const void *address, size_t size) { before_load(address, size); }
void __asan_storeN_noabort(const void *address) { visit_owner(address); }

void __asan_handle_no_return(void) {}
void __asan_before_dynamic_init(const char *file) { (void)file; }
void __asan_after_dynamic_init(void) {}

/* libc is not instrumented, so its callers' pointers are followed here. */
#define WRAP(type, name, parameters, arguments, written, read, also_read) \
    type __real_##name parameters;                                        \
    type __wrap_##name parameters {                                       \
        if (warpline_running) {                                           \
            visit_owner(written);                                         \
            peek_owner(read);                                             \
            peek_owner(also_read);                                        \
        }                                                                 \
        return __real_##name arguments;                                   \
    }
#define READS(type, name) WRAP(type, name, (void *a), (a), NULL, a, NULL)
#define SEARCHES(name) WRAP(char *, name, (void *a, int byte), (a, byte), NULL, a, NULL)
#define COMPARES(type, name) WRAP(type, name, (void *a, void *b), (a, b), NULL, a, b)
#define COPIES(name) WRAP(char *, name, (void *a, void *b), (a, b), a, b, NULL)
#define PARSES(type, name) WRAP(type, name, (void *a, void *end), (a, end), end, a, NULL)

READS(size_t, strlen) READS(int, atoi) READS(long, atol) READS(long long, atoll) READS(double, atof)
SEARCHES(strchr) SEARCHES(strrchr) SEARCHES(strchrnul)
COMPARES(int, strcmp) COMPARES(int, strcasecmp) COMPARES(int, strcoll) COMPARES(char *, strpbrk)
COMPARES(char *, strstr) COMPARES(char *, strcasestr) COMPARES(size_t, strspn) COMPARES(size_t, strcspn)
COPIES(strcpy) COPIES(stpcpy) COPIES(strcat)
PARSES(float, strtof) PARSES(double, strtod) PARSES(long double, strtold)

/* From version 2.38, glibc's headers may substitute the second name. It is null in older versions, and
 * in a static link, and differs from the first only by binary input. */
#define INTEGER_PARSER(type, name)                                                      \
    WRAP(type, name, (void *a, void *end, int base), (a, end, base), end, a, NULL)      \
    __attribute__((weak)) type __real___isoc23_##name(void *, void *, int);             \
    type __wrap___isoc23_##name(void *text, void *end, int base) {                      \
        visit_owner(end);                                                               \
        peek_owner(text);                                                               \
        return (__real___isoc23_##name ? __real___isoc23_##name : __real_##name)(text, end, base); \
    }
INTEGER_PARSER(long, strtol) INTEGER_PARSER(unsigned long, strtoul)
INTEGER_PARSER(long long, strtoll) INTEGER_PARSER(unsigned long long, strtoull)
INTEGER_PARSER(intmax_t, strtoimax) INTEGER_PARSER(uintmax_t, strtoumax)

/* A range of no bytes may start at the end of a block, and so in the next LP's heap. */
#define RANGE(start) (n ? start : NULL)
#define READS_RANGE(type, name, parameters, arguments) WRAP(type, name, parameters, arguments, NULL, RANGE(a), NULL)
#define WRITES_RANGE(type, name, parameters, arguments) WRAP(type, name, parameters, arguments, RANGE(a), NULL, NULL)
#define TWO_RANGES(type, name, ...) WRAP(type, name, (void *a, void *b, size_t n), (a, b, n), __VA_ARGS__)
#define COMPARES_RANGES(name) TWO_RANGES(int, name, NULL, RANGE(a), RANGE(b))
#define COPIES_RANGE(name) TWO_RANGES(void *, name, RANGE(a), RANGE(b), NULL)

COMPARES_RANGES(memcmp) COMPARES_RANGES(bcmp) COMPARES_RANGES(strncmp) COMPARES_RANGES(strncasecmp)
COPIES_RANGE(memcpy) COPIES_RANGE(memmove) COPIES_RANGE(mempcpy)
COPIES_RANGE(strncpy) COPIES_RANGE(stpncpy) COPIES_RANGE(strncat)
TWO_RANGES(void, bcopy, RANGE(b), RANGE(a), NULL)
READS_RANGE(size_t, strnlen, (void *a, size_t n), (a, n))
READS_RANGE(void *, memchr, (void *a, int byte, size_t n), (a, byte, n))
READS_RANGE(void *, memrchr, (void *a, int byte, size_t n), (a, byte, n))
WRITES_RANGE(void, bzero, (void *a, size_t n), (a, n))
WRITES_RANGE(void, explicit_bzero, (void *a, size_t n), (a, n))
WRITES_RANGE(void *, memset, (void *a, int byte, size_t n), (a, byte, n))
WRITES_RANGE(void, qsort, (void *a, size_t n, size_t size, void *order), (a, n, size, order))
WRITES_RANGE(void, qsort_r, (void *a, size_t n, size_t size, void *order, void *extra), (a, n, size, order, extra))

void *__asan_memcpy(void *to, void *from, size_t size) { return __wrap_memcpy(to, from, size); }
void *__asan_memmove(void *to, void *from, size_t size) { return __wrap_memmove(to, from, size); }
void *__asan_memset(void *to, int byte, size_t size) { return __wrap_memset(to, byte, size); }

int __real_vsnprintf(char *, size_t, const char *, va_list);
int __wrap_vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    visit_owner(size ? text : NULL);
    warpline_track_format(format, arguments);
    return __real_vsnprintf(text, size, format, arguments);
}

int __real_vsprintf(char *, const char *, va_list);
int __wrap_vsprintf(char *text, const char *format, va_list arguments) {
    visit_owner(text);
    warpline_track_format(format, arguments);
    return __real_vsprintf(text, format, arguments);
}

VARIADIC(snprintf, __wrap_vsnprintf(text, size, format, arguments), char *text, size_t size, )
VARIADIC(sprintf, __wrap_vsprintf(text, format, arguments), char *text, )
