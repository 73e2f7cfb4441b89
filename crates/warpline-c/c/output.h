/* What the files about output share. The Rust side is src/files.rs. */
#pragma once

#include <stdarg.h>

#include "runtime.h"

/* A stream in memory is one of ours, or else needs no help. */
enum stream_kind { STREAM_MEMORY, STREAM_OUTPUT, STREAM_ERROR, STREAM_DESCRIPTOR };

/* Writes as part of the running call, which there must be. */
void warpline_write(FILE *file, const void *bytes, size_t size);

/* Whether this process is a rank other than 0. */
bool warpline_is_follower(void);
void warpline_rust_opened(FILE *);
/* With --cross-state, holds the LPs that own the format and its strings. */
void warpline_track_format(const char *format, va_list arguments);

bool warpline_rust_write(struct call *, FILE *, enum stream_kind, const void *, size_t);
bool warpline_rust_close(struct call *, FILE *, enum stream_kind);
FILE *warpline_rust_open(struct call *, const char *path, bool appends);
bool warpline_rust_write_through(struct call *, const void *cookie, const void *, size_t);

size_t __real_fwrite(const void *, size_t, size_t, FILE *);

/* Defines the wrapper of a function like printf. `forward` uses `format` and `arguments`. */
#define VARIADIC(name, forward, ...)                          \
    int __wrap_##name(__VA_ARGS__ const char *format, ...) { \
        va_list arguments;                                    \
        va_start(arguments, format);                          \
        int length = forward;                                 \
        va_end(arguments);                                    \
        return length;                                        \
    }
