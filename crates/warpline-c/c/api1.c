/* What API 1 has beyond API 2: parameters in INIT, and a FindReceiver that is told the topology. */
#define WARPLINE_LIBRARY
#include <api1/ROOT-Sim.h>
#include <math.h>
#include <stdarg.h>

#include "grid.h"
#include "runtime.h"

/* It is weak, since a model may have its own. */
__attribute__((weak)) void rootsim_error(bool is_fatal, const char *format, ...) {
    char message[900];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    size_t length = strlen(message);
    if (length && message[length - 1] == '\n')
        message[length - 1] = 0;
    if (is_fatal)
        warpline_fail("%s", message);
    fprintf(stderr, "warning: %s\n", message);
}

static void check_number(const char *text, const char *end, const char *kind) {
    if (end == text || *end)
        fprintf(stderr, "warning: \"%s\" is not %s\n", text, kind);
}

int warpline1_parse_int(const char *text) {
    char *end;
    long value = strtol(text, &end, 10);
    check_number(text, value == (int)value ? end : text, "an int");
    return value;
}

double warpline1_parse_double(const char *text) {
    char *end;
    double value = strtod(text, &end);
    check_number(text, end, "a number");
    return value;
}

static char *const *find_word(char *const *words, const char *name) {
    for (; words && *words; words++)
        if (!strcmp(*words, name))
            return words;
    return NULL;
}

bool IsParameterPresent(const void *arguments, const char *name) {
    return find_word(arguments, name);
}

char *GetParameterString(const void *arguments, const char *name) {
    char *const *word = find_word(arguments, name);
    if (!word)
        fprintf(stderr, "warning: the parameter %s is not set\n", name);
    else if (!word[1])
        warpline_fail("the parameter %s needs a value after it", name);
    return word ? word[1] : NULL;
}

int GetParameterInt(const void *arguments, const char *name) {
    const char *text = GetParameterString(arguments, name);
    return text ? parseInt(text) : -1;
}

double GetParameterDouble(const void *arguments, const char *name) {
    const char *text = GetParameterString(arguments, name);
    return text ? parseDouble(text) : -1;
}

float GetParameterFloat(const void *arguments, const char *name) {
    return GetParameterDouble(arguments, name);
}

bool GetParameterBool(const void *arguments, const char *name) {
    const char *text = GetParameterString(arguments, name);
    return text && parseBoolean(text);
}

static unsigned grid_neighbour(enum grid grid, unsigned me) {
    unsigned edge = sqrt(n_prc_tot);
    if (edge * edge != n_prc_tot)
        warpline_fail("its grid needs a square number of LPs, such as --nprc 16, not %u", n_prc_tot);
    uint64_t to = n_prc_tot > 1 ? NOWHERE : me;
    while (to == NOWHERE)
        to = grid_step(grid, edge, edge, me, Random() * HEADINGS);
    return to;
}

unsigned FindReceiver(int topology) {
    unsigned me = warpline_require("FindReceiver")->lp;
    switch (topology) {
    case TOPOLOGY_HEXAGON: return grid_neighbour(GRID_HEXAGON, me);
    case TOPOLOGY_SQUARE: return grid_neighbour(GRID_SQUARE, me);
    case TOPOLOGY_MESH: return Random() * n_prc_tot;
    case TOPOLOGY_STAR: return me ? 0 : Random() * n_prc_tot;
    case TOPOLOGY_RING: return grid_step(GRID_TORUS, n_prc_tot, 1, me, EAST);
    case TOPOLOGY_BIDRING: return grid_step(GRID_TORUS, n_prc_tot, 1, me, Random() < 0.5 ? WEST : EAST);
    default: warpline_fail("it gave FindReceiver the topology %d, and there is no such TOPOLOGY_", topology);
    }
}
