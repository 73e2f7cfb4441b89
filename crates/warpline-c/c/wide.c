/* Output of wide characters, which is held as multibyte text in the current locale. */
#include <stdlib.h>
#include <wchar.h>

#include "output.h"

int __real_vfwprintf(FILE *, const wchar_t *, va_list);
int __real_fputws(const wchar_t *, FILE *);
wint_t __real_fputwc(wchar_t, FILE *);

int __wrap_vfwprintf(FILE *file, const wchar_t *format, va_list arguments) {
    if (!warpline_is_held(file))
        return __real_vfwprintf(file, format, arguments);
    /* vswprintf does not say how much room it needs, so the buffer doubles until the text fits. */
    enum { MOST_CHARACTERS = 1 << 22 };
    int length = -1;
    for (size_t room = 256; length < 0 && room <= MOST_CHARACTERS; room *= 2) {
        wchar_t *text = malloc(room * sizeof *text);
        if (!text)
            break;
        va_list again;
        va_copy(again, arguments);
        length = vswprintf(text, room, format, again);
        va_end(again);
        if (length > 0)
            fprintf(file, "%ls", text);
        free(text);
    }
    return length;
}

int __wrap_fputws(const wchar_t *text, FILE *file) {
    return warpline_is_held(file) ? fprintf(file, "%ls", text) : __real_fputws(text, file);
}

wint_t __wrap_fputwc(wchar_t character, FILE *file) {
    if (!warpline_is_held(file))
        return __real_fputwc(character, file);
    return fprintf(file, "%lc", (wint_t)character) < 0 ? WEOF : (wint_t)character;
}

int __wrap_fputws_unlocked(const wchar_t *text, FILE *file) { return __wrap_fputws(text, file); }
wint_t __wrap_fputwc_unlocked(wchar_t character, FILE *file) { return __wrap_fputwc(character, file); }
wint_t __wrap_putwc(wchar_t character, FILE *file) { return __wrap_fputwc(character, file); }
wint_t __wrap_putwc_unlocked(wchar_t character, FILE *file) { return __wrap_fputwc(character, file); }
wint_t __wrap_putwchar(wchar_t character) { return __wrap_fputwc(character, stdout); }
wint_t __wrap_putwchar_unlocked(wchar_t character) { return __wrap_fputwc(character, stdout); }

int __wrap_vwprintf(const wchar_t *format, va_list arguments) {
    return __wrap_vfwprintf(stdout, format, arguments);
}

int __real___vfwprintf_chk(FILE *, int, const wchar_t *, va_list);
int __wrap___vfwprintf_chk(FILE *file, int level, const wchar_t *format, va_list arguments) {
    return warpline_is_held(file) ? __wrap_vfwprintf(file, format, arguments)
                                  : __real___vfwprintf_chk(file, level, format, arguments);
}

int __wrap___vwprintf_chk(int level, const wchar_t *format, va_list arguments) {
    return __wrap___vfwprintf_chk(stdout, level, format, arguments);
}

VARIADIC_OF(wchar_t, wprintf, __wrap_vfwprintf(stdout, format, arguments), )
VARIADIC_OF(wchar_t, fwprintf, __wrap_vfwprintf(file, format, arguments), FILE *file, )
VARIADIC_OF(wchar_t, __wprintf_chk, __wrap___vfwprintf_chk(stdout, level, format, arguments), int level, )
VARIADIC_OF(wchar_t, __fwprintf_chk, __wrap___vfwprintf_chk(file, level, format, arguments), FILE *file, int level, )
