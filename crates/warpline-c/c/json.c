/* The JSON reader that json.h describes. */
#include "json.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The exit status for bad input. */
#define REFUSED 2
#define MOST_DEPTH 100

struct json warpline_json_open(const char *path) {
    errno = 0;
    FILE *file = fopen(path, "r");
    char *text = NULL;
    ssize_t length = file ? getdelim(&text, &(size_t){0}, '\0', file) : -1;
    if (length < 0) {
        fprintf(stderr, "error: cannot read %s: %s\n", path, errno ? strerror(errno) : "it is empty");
        exit(REFUSED);
    }
    fclose(file);
    return (struct json){path, text, text + (strncmp(text, "\xef\xbb\xbf", 3) ? 0 : 3)};
}

void warpline_json_fail(const struct json *json, const char *format, ...) {
    unsigned long line = 1;
    for (const char *at = json->text; at < json->at; at++)
        line += *at == '\n';
    fprintf(stderr, "error: %s, line %lu: ", json->path, line);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(REFUSED);
}

char warpline_json_peek(struct json *json) {
    return *(json->at += strspn(json->at, " \t\r\n"));
}

static _Noreturn void fail_expecting(struct json *json, const char *wanted) {
    if (!*json->at)
        warpline_json_fail(json, "expected %s, but the file ends", wanted);
    int length = 1 + strcspn(json->at + 1, " \t\r\n,]}");
    warpline_json_fail(json, "expected %s, but found `%.*s`", wanted, length < 20 ? length : 20, json->at);
}

void warpline_json_expect(struct json *json, char wanted) {
    if (warpline_json_peek(json) != wanted)
        fail_expecting(json, (char[]){'`', wanted, '`', 0});
    json->at++;
}

bool warpline_json_has_item(struct json *json, char closer, unsigned long read) {
    if (warpline_json_peek(json) == closer) {
        json->at++;
        return false;
    }
    if (read)
        warpline_json_expect(json, ',');
    warpline_json_peek(json);
    return true;
}

double warpline_json_number(struct json *json) {
    char *end;
    warpline_json_peek(json);
    double number = strtod(json->at, &end);
    if (end == json->at || !isfinite(number))
        fail_expecting(json, "a number");
    json->at = end;
    return number;
}

int warpline_json_name(struct json *json, const char *const *names) {
    warpline_json_expect(json, '"');
    const char *start = json->at;
    while (*json->at && *json->at != '"' && *json->at != '\n')
        json->at += json->at[0] == '\\' && json->at[1] ? 2 : 1;
    if (*json->at != '"')
        warpline_json_fail(json, "a string has no closing quote");
    size_t length = json->at++ - start;
    for (int index = 0; names[index]; index++)
        if (strlen(names[index]) == length && !memcmp(names[index], start, length))
            return index;
    return -1;
}

static void skip_nested(struct json *json, int depth) {
    static const char *const NO_NAMES[] = {NULL}, *const WORDS[] = {"true", "false", "null"};
    char first = warpline_json_peek(json);
    if (depth > MOST_DEPTH)
        warpline_json_fail(json, "the values are nested more than %d deep", MOST_DEPTH);
    if (first == '"') {
        warpline_json_name(json, NO_NAMES);
        return;
    }
    if (first == '[' || first == '{') {
        json->at++;
        for (unsigned long read = 0; warpline_json_has_item(json, first == '[' ? ']' : '}', read); read++) {
            if (first == '{') {
                warpline_json_name(json, NO_NAMES);
                warpline_json_expect(json, ':');
            }
            skip_nested(json, depth + 1);
        }
        return;
    }
    for (int index = 0; index < 3; index++) {
        if (!strncmp(json->at, WORDS[index], strlen(WORDS[index]))) {
            json->at += strlen(WORDS[index]);
            return;
        }
    }
    warpline_json_number(json);
}

void warpline_json_skip_value(struct json *json) {
    skip_nested(json, 0);
}
