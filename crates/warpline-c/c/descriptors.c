/* Output to file descriptors. Only that to standard output and standard error can be held. */
#include <sys/uio.h>
#include <unistd.h>

#include "output.h"

/* Returns the stream that holds the running call's output to `descriptor`, or NULL. */
static FILE *held_stream(int descriptor) {
    if (!warpline_running)
        return NULL;
    if (descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO)
        return descriptor == STDOUT_FILENO ? stdout : stderr;
    WARN_ONCE(running_event(), "an event wrote to a file descriptor, which cannot be undone, so that "
                               "output may repeat or be out of order; use fopen and fwrite");
    return NULL;
}

ssize_t __real_write(int, const void *, size_t);
ssize_t __wrap_write(int descriptor, const void *bytes, size_t size) {
    FILE *file = held_stream(descriptor);
    if (!file)
        return __real_write(descriptor, bytes, size);
    warpline_write(file, bytes, size);
    return size;
}

ssize_t __real_writev(int, const struct iovec *, int);
ssize_t __wrap_writev(int descriptor, const struct iovec *parts, int count) {
    FILE *file = held_stream(descriptor);
    if (!file)
        return __real_writev(descriptor, parts, count);
    ssize_t total = 0;
    track_read(parts);
    for (int index = 0; index < count; total += parts[index++].iov_len)
        warpline_write(file, parts[index].iov_base, parts[index].iov_len);
    return total;
}

int __real_vdprintf(int, const char *, va_list);
int __wrap_vdprintf(int descriptor, const char *format, va_list arguments) {
    FILE *file = held_stream(descriptor);
    return file ? vfprintf(file, format, arguments) : __real_vdprintf(descriptor, format, arguments);
}

int __real___vdprintf_chk(int, int, const char *, va_list);
int __wrap___vdprintf_chk(int descriptor, int level, const char *format, va_list arguments) {
    FILE *file = held_stream(descriptor);
    return file ? vfprintf(file, format, arguments)
                : __real___vdprintf_chk(descriptor, level, format, arguments);
}

VARIADIC(dprintf, __wrap_vdprintf(descriptor, format, arguments), int descriptor, )
VARIADIC(__dprintf_chk, __wrap___vdprintf_chk(descriptor, level, format, arguments), int descriptor, int level, )
