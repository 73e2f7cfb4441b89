/* Warpline's implementation of the API of ROOT-Sim 1.0. See docs/c.md.
 *
 * The model defines these two, with its own pointer types, and no main:
 *
 *   void ProcessEvent(unsigned me, simtime_t now, unsigned type, void *content, unsigned size,
 *                     void *state);
 *   bool OnGVT(unsigned me, void *state);
 *
 * In C++ both must be extern "C".
 */
#pragma once

#include <float.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../common/warpline/cxx.h"

#ifdef __cplusplus
extern "C" {
#endif

/* All three APIs are in one library. What API 2 kept unchanged is its function. */
#define WARPLINE_1(name) __asm__("warpline1_" #name)
#define WARPLINE_2(name) __asm__("warpline2_" #name)

/* Tells the library's main which flags to accept. */
extern const char warpline_uses_api1 __attribute__((weak));
#ifndef WARPLINE_LIBRARY
const char warpline_uses_api1 = 1;
#endif

/* Its content is the words of the command line that are not flags: a char *[] that ends with NULL. */
#undef INIT
#define INIT 0
#define INFTY DBL_MAX
typedef double simtime_t;

/* The number of LPs. */
extern unsigned n_prc_tot;

void ScheduleNewEvent(unsigned receiver, simtime_t time, unsigned type, const void *content,
                      unsigned size) WARPLINE_2(ScheduleNewEvent);
void SetState(void *state) WARPLINE_2(SetState);

/* Draws from the running LP's stream, which rolls back. */
double Random(void) WARPLINE_2(Random);
int RandomRange(int min, int max) WARPLINE_2(RandomRange);
int RandomRangeNonUniform(int x, int min, int max) WARPLINE_2(RandomRangeNonUniform);
double Expent(double mean) WARPLINE_2(Expent);
double Normal(void) WARPLINE_2(Normal);
double Gamma(int order) WARPLINE_2(Gamma);
double Poisson(void) WARPLINE_2(Poisson);
int Zipf(double skew, int limit) WARPLINE_2(Zipf);

#define TOPOLOGY_HEXAGON 1000
#define TOPOLOGY_SQUARE 1001
#define TOPOLOGY_MESH 1002
#define TOPOLOGY_STAR 1003
#define TOPOLOGY_RING 1004
#define TOPOLOGY_BIDRING 1005
/* A random neighbour of the running LP. In a mesh, or from a star's centre, it may be the LP itself. */
unsigned FindReceiver(int topology) WARPLINE_1(FindReceiver);

/* These take the content of INIT, and read the word that follows `name`. If `name` is absent they
 * print a warning, and return -1, false or NULL. */
int GetParameterInt(const void *arguments, const char *name) WARPLINE_1(GetParameterInt);
float GetParameterFloat(const void *arguments, const char *name) WARPLINE_1(GetParameterFloat);
double GetParameterDouble(const void *arguments, const char *name) WARPLINE_1(GetParameterDouble);
bool GetParameterBool(const void *arguments, const char *name) WARPLINE_1(GetParameterBool);
char *GetParameterString(const void *arguments, const char *name) WARPLINE_1(GetParameterString);
bool IsParameterPresent(const void *arguments, const char *name) WARPLINE_1(IsParameterPresent);

/* These print a warning if the text is not wholly a number, and give the value of its start. */
int warpline1_parse_int(const char *text);
double warpline1_parse_double(const char *text);
#define parseInt(text) warpline1_parse_int(text)
#define parseDouble(text) warpline1_parse_double(text)
#define parseFloat(text) ((float)warpline1_parse_double(text))
#define parseBoolean(text) ((bool)!strcmp(text, "true"))

/* Prints a message like printf to standard error. If `is_fatal`, the event then fails. */
void rootsim_error(bool is_fatal, const char *format, ...);

#ifdef __cplusplus
}
#endif
