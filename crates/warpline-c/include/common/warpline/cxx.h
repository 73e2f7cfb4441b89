/* The part of Warpline's runtime that has to be C++: catching what a handler throws. Each
 * <ROOT-Sim.h> includes it, so the library itself needs no C++ compiler or C++ library. */
#pragma once

#if defined(__cplusplus) && defined(__EXCEPTIONS)
extern "C++" {
#include <exception>
}
#include <stdio.h>

/* Calls `handler`. If it throws, returns true, and copies what the exception says to `message`. */
extern "C" bool warpline_catch(void (*handler)(void *), void *argument, char *message, size_t size);
extern "C" __attribute__((weak, used)) bool warpline_catch(void (*handler)(void *), void *argument,
                                                           char *message, size_t size) {
    try {
        handler(argument);
        return false;
    } catch (const std::exception &exception) {
        snprintf(message, size, "an exception: %s", exception.what());
    } catch (const char *text) {
        snprintf(message, size, "an exception: %s", text);
    } catch (...) {
        snprintf(message, size, "an exception that is not a std::exception");
    }
    return true;
}
#endif
