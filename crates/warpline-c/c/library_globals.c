/* The global variables of the model's own shared libraries, for the determinism check. */
#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

#include "runtime.h"

#ifdef __aarch64__
#define COPY_RELOCATION R_AARCH64_COPY
#else
#define COPY_RELOCATION R_X86_64_COPY
#endif

void *__real_malloc(size_t);

struct search {
    range_visitor *visitor;
    void *context;
    struct dl_phdr_info executable;
    const char *libc_path;
};

static bool contains(const struct dl_phdr_info *object, const void *address) {
    for (const Elf64_Phdr *segment = object->dlpi_phdr; segment < object->dlpi_phdr + object->dlpi_phnum; segment++)
        if (segment->p_type == PT_LOAD && (uintptr_t)address - object->dlpi_addr - segment->p_vaddr < segment->p_memsz)
            return true;
    return false;
}

/* Returns an entry of the object's dynamic section, or 0. */
static uintptr_t dynamic_value(const struct dl_phdr_info *object, Elf64_Sxword tag) {
    for (const Elf64_Phdr *segment = object->dlpi_phdr; segment < object->dlpi_phdr + object->dlpi_phnum; segment++)
        if (segment->p_type == PT_DYNAMIC)
            for (const Elf64_Dyn *entry = (void *)(object->dlpi_addr + segment->p_vaddr); entry->d_tag; entry++)
                if (entry->d_tag == tag)
                    return entry->d_un.d_val;
    return 0;
}

/* The loader relocates these entries only where the section is writable. */
static uintptr_t dynamic_address(const struct dl_phdr_info *object, Elf64_Sxword tag) {
    uintptr_t address = dynamic_value(object, tag);
    return address && address < object->dlpi_addr ? address + object->dlpi_addr : address;
}

/* The system's libraries, the compilers' and an allocator change their variables safely. */
static bool is_models_own(const struct dl_phdr_info *library, const char *libc_path) {
    static const char *const RUNTIMES[] = {"ld-", "libstdc++.", "libc++", "libgcc_s.", "libunwind.", "libgomp."};
    const char *path = library->dlpi_name, *name = basename(path), *preloaded = getenv("LD_PRELOAD");
    for (size_t index = 0; index < sizeof RUNTIMES / sizeof *RUNTIMES; index++)
        if (!strncmp(name, RUNTIMES[index], strlen(RUNTIMES[index])))
            return false;
    bool is_beside_libc = name - path == basename(libc_path) - libc_path && !strncmp(path, libc_path, name - path);
    return !is_beside_libc && !contains(library, __real_malloc) && !(preloaded && strstr(preloaded, name));
}

/* Visits the writable segments, less the table that the loader fills at each function's first call. */
static void visit_segments(const struct search *search, const struct dl_phdr_info *library) {
    enum { RESERVED_ENTRIES = 3 };
    uintptr_t table = dynamic_address(library, DT_PLTGOT);
    size_t entries = RESERVED_ENTRIES + dynamic_value(library, DT_PLTRELSZ) / sizeof(Elf64_Rela);
    for (const Elf64_Phdr *segment = library->dlpi_phdr; segment < library->dlpi_phdr + library->dlpi_phnum; segment++) {
        uintptr_t start = library->dlpi_addr + segment->p_vaddr, end = start + segment->p_memsz;
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_W))
            continue;
        if (start <= table && table < end) {
            search->visitor(search->context, start, table - start);
            start = table + entries * sizeof(void *);
        }
        if (start < end)
            search->visitor(search->context, start, end - start);
    }
}

/* The loader moves a library's variable into the executable if the executable names it. */
static void visit_moved_variables(const struct search *search, const struct dl_phdr_info *library) {
    const struct dl_phdr_info *executable = &search->executable;
    const Elf64_Rela *relocations = (void *)dynamic_address(executable, DT_RELA);
    const Elf64_Sym *symbols = (void *)dynamic_address(executable, DT_SYMTAB);
    const char *names = (void *)dynamic_address(executable, DT_STRTAB);
    size_t count = dynamic_value(executable, DT_RELASZ) / sizeof *relocations;
    for (size_t index = 0; index < count; index++) {
        const Elf64_Rela *relocation = &relocations[index];
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(relocation->r_info)];
        if (ELF64_R_TYPE(relocation->r_info) == COPY_RELOCATION &&
            contains(library, dlsym(RTLD_NEXT, names + symbol->st_name)))
            search->visitor(search->context, executable->dlpi_addr + relocation->r_offset, symbol->st_size);
    }
}

/* The executable is the first object in the list. */
static int find_executable_and_libc(struct dl_phdr_info *object, size_t size, void *argument) {
    struct search *search = argument;
    (void)size;
    if (!search->executable.dlpi_phdr)
        search->executable = *object;
    if (!strncmp(basename(object->dlpi_name), "libc.so", strlen("libc.so")))
        search->libc_path = object->dlpi_name;
    return 0;
}

static int visit_library(struct dl_phdr_info *object, size_t size, void *argument) {
    const struct search *search = argument;
    (void)size;
    if (object->dlpi_phdr != search->executable.dlpi_phdr && is_models_own(object, search->libc_path)) {
        visit_segments(search, object);
        visit_moved_variables(search, object);
    }
    return 0;
}

void warpline_visit_library_globals(range_visitor *visitor, void *context) {
    struct search search = {.visitor = visitor, .context = context};
    dl_iterate_phdr(find_executable_and_libc, &search);
    /* MPI's libraries may be installed anywhere, and have threads of their own. */
    if (search.libc_path && !warpline_is_on_cluster())
        dl_iterate_phdr(visit_library, &search);
}

/* Returns the path of the library whose variable is at `address`, or NULL. */
const char *warpline_library_at(uintptr_t address) {
    Dl_info place, original;
    if (!dladdr((void *)address, &place))
        return NULL;
    void *moved = place.dli_sname ? dlsym(RTLD_NEXT, place.dli_sname) : NULL;
    return moved && dladdr(moved, &original) ? original.dli_fname : place.dli_fname;
}
