/* C++'s operators new and delete, as malloc and free, under the names of the Itanium ABI.
 *
 * They replace those of the C++ library also for its own code, as in std::string. They are weak, so
 * that a model may replace them in turn.
 */
#include <stdlib.h>

#include "runtime.h"

#define WEAK __attribute__((weak))

typedef void new_handler(void);
/* std::get_new_handler and std::__throw_bad_alloc, which a C model lacks. */
WEAK new_handler *get_new_handler(void) __asm__("_ZSt15get_new_handlerv");
WEAK void throw_bad_alloc(void) __asm__("_ZSt17__throw_bad_allocv");

static void *try_new(size_t size, size_t alignment) {
    size += !size;
    void *block;
    return !alignment ? malloc(size) : posix_memalign(&block, alignment < 16 ? 16 : alignment, size) ? NULL : block;
}

static void *new_or_throw(size_t size, size_t alignment) {
    for (;;) {
        void *block = try_new(size, alignment);
        if (block)
            return block;
        new_handler *handler = get_new_handler ? get_new_handler() : NULL;
        if (handler)
            handler();
        else if (throw_bad_alloc)
            throw_bad_alloc();
        else
            warpline_fail("it has no memory for an object of %zu bytes", size);
    }
}

/* In a name, `w` and `l` mean one object and `a` an array, and `m` is a 64-bit size_t. */
#define OPERATORS(new, delete)                                                                             \
    WEAK void *_Zn##new##m(size_t size) { return new_or_throw(size, 0); }                                  \
    WEAK void *_Zn##new##mRKSt9nothrow_t(size_t size) { return try_new(size, 0); }                         \
    WEAK void *_Zn##new##mSt11align_val_t(size_t size, size_t align) { return new_or_throw(size, align); } \
    WEAK void *_Zn##new##mSt11align_val_tRKSt9nothrow_t(size_t size, size_t align) {                       \
        return try_new(size, align);                                                                       \
    }                                                                                                      \
    WEAK void _Zd##delete##Pv(void *block) { free(block); }                                                \
    WEAK void _Zd##delete##PvSt11align_val_t(void *block) { free(block); }
/* The library's other forms of delete call these, or the model's replacements. */
OPERATORS(w, l)
OPERATORS(a, a)

/* cxx.c uses this, so that the linker takes this file even if only the C++ library calls new. */
const char warpline_has_operator_new = 1;
