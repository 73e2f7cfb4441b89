/* Checks of a header's declarations. They need -Werror. */
#pragma once

/* The function has this signature. The pointer is volatile, so the linker has to find it too. */
#define FUNCTION(result, name, ...) \
    do { \
        result (*volatile pointer)(__VA_ARGS__) = name; \
        (void)pointer; \
    } while (0)

#define FIELD(owner, type, name) \
    _Static_assert(__builtin_types_compatible_p(__typeof__(((owner *)0)->name), type), #name)

#define CONSTANT(name, value) _Static_assert(name == value, #name)
