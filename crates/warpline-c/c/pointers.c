/* Following pointers into other LPs' heaps. Only --cross-state links this file.
 *
 * The compiler's address sanitizer calls a hook before each load and store. It leaves out the hook
 * of a store that follows a load from the same place, so every access has to count as a write.
 * An object never spans two LPs, so its first byte identifies the owner.
 */
#include <string.h>

#include "output.h"

__attribute__((constructor)) static void enable_cross_state(void) {
    warpline_cross_state = true;
}

#define HOOKS(size)                                                                 \
    void __asan_load##size##_noabort(const void *address) { visit_owner(address); } \
    void __asan_store##size##_noabort(const void *address) { visit_owner(address); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16) HOOKS(N)

void __asan_handle_no_return(void) {}
void __asan_before_dynamic_init(const char *file) { (void)file; }
void __asan_after_dynamic_init(void) {}

/* libc is not instrumented, so its callers' pointers are followed here. */
#define WRAP(type, name, parameters, arguments, first, second) \
    type __real_##name parameters;                             \
    type __wrap_##name parameters {                            \
        if (warpline_running) {                                \
            visit_owner(first);                                 \
            visit_owner(second);                                \
        }                                                      \
        return __real_##name arguments;                        \
    }
/* A range of no bytes may start at the end of a block, and so in the next LP's heap. */
#define ONE_RANGE(type, name, parameters, arguments) \
    WRAP(type, name, parameters, arguments, n ? a : NULL, NULL)
#define TWO_RANGES(type, name) \
    WRAP(type, name, (void *a, void *b, size_t n), (a, b, n), n ? a : NULL, n ? b : NULL)
#define ONE(type, name) WRAP(type, name, (void *a), (a), a, NULL)
#define ONE_AND(type, name, extra) WRAP(type, name, (void *a, extra n), (a, n), a, NULL)
#define TWO(type, name) WRAP(type, name, (void *a, void *b), (a, b), a, b)
#define TWO_AND(type, name, extra) WRAP(type, name, (void *a, void *b, extra n), (a, b, n), a, b)

ONE(size_t, strlen) ONE(int, atoi) ONE(long, atol) ONE(double, atof)
ONE_AND(char *, strchr, int) ONE_AND(char *, strrchr, int)
TWO(char *, strcpy) TWO(char *, stpcpy) TWO(char *, strcat) TWO(char *, strstr) TWO(char *, strpbrk)
TWO(int, strcmp) TWO(int, strcasecmp) TWO(size_t, strspn) TWO(size_t, strcspn) TWO(double, strtod)
TWO(float, strtof) TWO(long double, strtold) TWO(int, strcoll) TWO(char *, strcasestr)
ONE(long long, atoll) ONE_AND(char *, strchrnul, int) TWO_RANGES(char *, stpncpy)
ONE_RANGE(void *, memrchr, (void *a, int byte, size_t n), (a, byte, n))
ONE_RANGE(void, explicit_bzero, (void *a, size_t n), (a, n))
ONE_RANGE(void, qsort_r, (void *a, size_t n, size_t size, void *order, void *extra), (a, n, size, order, extra))

/* From version 2.38, glibc's headers may substitute the second name, which older versions lack. */
#define INTEGER_PARSER(type, name)                                     \
    __attribute__((weak)) type __real___isoc23_##name(void *, void *, int); \
    TWO_AND(type, name, int) TWO_AND(type, __isoc23_##name, int)
INTEGER_PARSER(long, strtol) INTEGER_PARSER(unsigned long, strtoul)
INTEGER_PARSER(long long, strtoll) INTEGER_PARSER(unsigned long long, strtoull)
INTEGER_PARSER(intmax_t, strtoimax) INTEGER_PARSER(uintmax_t, strtoumax)

TWO_RANGES(void *, memcpy) TWO_RANGES(void *, memmove) TWO_RANGES(void *, mempcpy)
TWO_RANGES(void, bcopy) TWO_RANGES(int, memcmp) TWO_RANGES(int, bcmp) TWO_RANGES(char *, strncpy)
TWO_RANGES(char *, strncat) TWO_RANGES(int, strncmp) TWO_RANGES(int, strncasecmp)
ONE_RANGE(size_t, strnlen, (void *a, size_t n), (a, n))
ONE_RANGE(void, bzero, (void *a, size_t n), (a, n))
ONE_RANGE(void *, memset, (void *a, int byte, size_t n), (a, byte, n))
ONE_RANGE(void *, memchr, (void *a, int byte, size_t n), (a, byte, n))
ONE_RANGE(void, qsort, (void *a, size_t n, size_t size, void *order), (a, n, size, order))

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
