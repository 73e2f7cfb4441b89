/* Reading a JSON file token by token. Any error ends the process, and names the file and the line. */
#pragma once

#include <stdbool.h>

struct json {
    const char *path, *text, *at;
};

/* The caller frees `text`. */
struct json warpline_json_open(const char *path);
_Noreturn void warpline_json_fail(const struct json *, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Skips white space, and returns the next character without taking it. */
char warpline_json_peek(struct json *);
void warpline_json_expect(struct json *, char wanted);
/* Moves to the next item of an array or object, of which `read` have been read, or past its `closer`. */
bool warpline_json_has_item(struct json *, char closer, unsigned long read);
double warpline_json_number(struct json *);
/* Reads a string, and returns its index among the names that end with NULL, or -1. */
int warpline_json_name(struct json *, const char *const *names);
void warpline_json_skip_value(struct json *);
