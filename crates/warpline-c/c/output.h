/* What the files about output share. The Rust side is src/files.rs. */
#pragma once

#include <stdarg.h>

#include "runtime.h"

/* STREAM_MEMORY is any FILE without a writable descriptor: one that a handler opened for writing, or
 * one from fmemopen and the like, which is written at once. STREAM_DESCRIPTOR is a file of main's. */
enum stream_kind { STREAM_MEMORY, STREAM_OUTPUT, STREAM_ERROR, STREAM_DESCRIPTOR };

enum stream_kind warpline_kind_of(FILE *file);
/* Whether what the running call does to `file` waits for the commit. False without a call. */
bool warpline_is_held(FILE *file);
/* Moves a block that libc allocated to the running LP's heap, if allocations go there. */
void *warpline_adopt(void *block, size_t size);
/* If `file` came from open_memstream in this call, adopts its buffer. */
void warpline_closed_memory_stream(struct call *, const FILE *file);

/* Writes when the running call commits. There must be a running call. */
void warpline_write(FILE *file, const void *bytes, size_t size);

/* Whether this process is a rank other than 0. */
bool warpline_is_secondary_rank(void);
void warpline_rust_opened(FILE *);
/* With --cross-state, visits the LPs that own the format and its strings. */
void warpline_track_format(const char *format, va_list arguments);

bool warpline_rust_write(struct call *, FILE *, enum stream_kind, const void *, size_t);
bool warpline_rust_is_handler_file(FILE *);
void warpline_rust_seek(struct call *, FILE *, long offset, int origin);
bool warpline_rust_close(struct call *, FILE *, enum stream_kind);
FILE *warpline_rust_open(struct call *, const char *path, bool appends);
bool warpline_rust_write_through(struct call *, const void *cookie, const void *, size_t);

size_t __real_fwrite(const void *, size_t, size_t, FILE *);

/* Defines the wrapper of a function like printf. `forward` uses `format` and `arguments`. */
#define VARIADIC(...) VARIADIC_OF(char, __VA_ARGS__)
#define VARIADIC_OF(character, name, forward, ...)                \
    int __wrap_##name(__VA_ARGS__ const character *format, ...) { \
        va_list arguments;                                        \
        va_start(arguments, format);                              \
        int length = forward;                                     \
        va_end(arguments);                                        \
        return length;                                            \
    }
