/* The functions of libc that allocate a buffer for their caller. In a handler it is the LP's. */
#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "output.h"

void __real_free(void *);

void *warpline_adopt(void *block, size_t size) {
    if (!block || !allocating_call())
        return listed(block, size);
    /* A static libc allocates through the wrappers itself. */
    if (is_in_heap(block))
        return block;
    void *copy = malloc(size);
    if (!copy)
        warpline_fail("it has no memory for a result of %zu bytes from libc", size);
    memcpy(copy, block, size);
    __real_free(block);
    return copy;
}

static char *adopt_string(char *text) {
    return text ? warpline_adopt(text, strlen(text) + 1) : NULL;
}

char *__wrap_strndup(const char *text, size_t most) {
    size_t length = strnlen(text, most);
    char *copy = malloc(length + 1);
    if (copy) {
        memcpy(copy, text, length);
        copy[length] = 0;
    }
    return copy;
}

char *__wrap_strdup(const char *text) {
    return __wrap_strndup(text, strlen(text));
}

/* Reads into a buffer of libc's and copies the line, since libc cannot realloc an LP's block. */
ssize_t __real_getdelim(char **, size_t *, int, FILE *);
ssize_t __wrap_getdelim(char **line, size_t *capacity, int end, FILE *file) {
    track_access(line);
    track_access(capacity);
    if (!allocating_call() && !is_in_heap(*line)) {
        unlisted(*line);
        ssize_t length = __real_getdelim(line, capacity, end, file);
        listed(*line, *capacity);
        return length;
    }
    char *text = NULL;
    ssize_t length = __real_getdelim(&text, &(size_t){0}, end, file);
    if (length >= 0 && (!*line || *capacity <= (size_t)length)) {
        char *larger = realloc(*line, length + 1);
        if (larger)
            *line = larger, *capacity = length + 1;
        else
            length = -1;
    }
    if (length >= 0)
        memcpy(*line, text, length + 1);
    is_in_heap(text) ? free(text) : __real_free(text);
    return length;
}

ssize_t __wrap___getdelim(char **line, size_t *capacity, int end, FILE *file) {
    return __wrap_getdelim(line, capacity, end, file);
}

ssize_t __wrap_getline(char **line, size_t *capacity, FILE *file) {
    return __wrap_getdelim(line, capacity, '\n', file);
}

wchar_t *__wrap_wcsdup(const wchar_t *text) {
    track_read(text);
    size_t size = (wcslen(text) + 1) * sizeof *text;
    wchar_t *copy = malloc(size);
    return copy ? memcpy(copy, text, size) : NULL;
}

char *__real_realpath(const char *, char *);
char *__wrap_realpath(const char *path, char *buffer) {
    return buffer ? __real_realpath(path, buffer) : adopt_string(__real_realpath(path, NULL));
}

char *__wrap_canonicalize_file_name(const char *path) {
    return __wrap_realpath(path, NULL);
}

char *__real_getcwd(char *, size_t);
char *__wrap_getcwd(char *buffer, size_t size) {
    char *path = __real_getcwd(buffer, size);
    if (buffer || !path || !allocating_call())
        return path;
    /* The caller may use all of the size that it asked for. */
    path = adopt_string(path);
    return size ? realloc(path, size) : path;
}

char *__real_get_current_dir_name(void);
char *__wrap_get_current_dir_name(void) {
    return adopt_string(__real_get_current_dir_name());
}

static int adopt_entries(struct dirent64 ***entries, int count) {
    for (int index = 0; index < count; index++) {
        struct dirent64 **entry = &(*entries)[index];
        *entry = warpline_adopt(*entry, offsetof(struct dirent64, d_name) + strlen((*entry)->d_name) + 1);
    }
    if (count > 0)
        *entries = warpline_adopt(*entries, count * sizeof **entries);
    return count;
}

int __real_scandir64(const char *, struct dirent64 ***, void *, void *);
int __wrap_scandir64(const char *path, struct dirent64 ***entries, void *filter, void *order) {
    return adopt_entries(entries, __real_scandir64(path, entries, filter, order));
}

/* The two kinds of entry are the same on 64-bit systems. */
int __real_scandir(const char *, struct dirent64 ***, void *, void *);
int __wrap_scandir(const char *path, struct dirent64 ***entries, void *filter, void *order) {
    int count = __real_scandir(path, entries, filter, order);
    return sizeof(struct dirent) == sizeof(struct dirent64) ? adopt_entries(entries, count) : count;
}

/* Notes a stream, so that fclose can move its buffer to the LP's heap. */
static FILE *note_memory_stream(FILE *file, void *buffer, size_t *length, size_t unit) {
    struct call *call = allocating_call();
    if (!call || !file)
        return file;
    unsigned *count = &call->frame->locals.open_memory_streams;
    if (*count == MOST_MEMORY_STREAMS)
        warpline_fail("it has more than %d streams from open_memstream open", MOST_MEMORY_STREAMS);
    call->frame->memory_streams[(*count)++] = (struct memory_stream){file, buffer, length, unit};
    return file;
}

FILE *__real_open_memstream(char **, size_t *);
FILE *__wrap_open_memstream(char **buffer, size_t *length) {
    return note_memory_stream(__real_open_memstream(buffer, length), buffer, length, 1);
}

FILE *__real_open_wmemstream(wchar_t **, size_t *);
FILE *__wrap_open_wmemstream(wchar_t **buffer, size_t *length) {
    return note_memory_stream(__real_open_wmemstream(buffer, length), buffer, length, sizeof(wchar_t));
}

void warpline_closed_memory_stream(struct call *call, const FILE *file) {
    struct memory_stream *streams = call->frame->memory_streams;
    unsigned *count = &call->frame->locals.open_memory_streams;
    for (struct memory_stream *stream = streams; stream < streams + *count; stream++) {
        if (stream->file == file) {
            *stream->buffer = warpline_adopt(*stream->buffer, (*stream->length + 1) * stream->unit);
            *stream = streams[--*count];
            return;
        }
    }
}
