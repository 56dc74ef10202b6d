/* Strings, lists of names, and numbers read without regard to the locale. */
#ifndef VG_BASE_TEXT_H
#define VG_BASE_TEXT_H

#include "base/scope.h"

/* These return NULL, with the error set, when out of memory. */
VG_CHECKED char *vg_format(vg_scope *scope, const char *format, ...) VG_PRINTF(2, 3);
/* At most `size` bytes, up to a NUL and without surrounding space, as UTF-8. Bytes that are not valid UTF-8
 * are read as Windows-1252. */
VG_CHECKED char *vg_clean_text(vg_scope *scope, const char *bytes, size_t size);

/* A whole text file as UTF-8: a byte-order mark or UTF-16 is recognised, and other encodings are read as
 * Windows-1252, in which case `*guessed` is set. */
vg_status vg_decode_text(vg_scope *scope, const char *bytes, size_t size, char **text, bool *guessed);
/* Writes up to 4 bytes and returns how many. */
int vg_put_utf8(char *out, uint32_t code);
/* Reads one character and moves on. Returns -1, having moved one byte, where the bytes are not UTF-8. */
int32_t vg_next_utf8(const char **at, const char *end);

/* Removes space, the no-break kind included, in place. */
char *vg_trim(char *text);
bool vg_same_ignoring_case(const char *a, const char *b);
bool vg_ends_with(const char *text, const char *ending); /* ignoring case */

/* The whole text must be the number, spaces aside. */
bool vg_parse_double(const char *text, double *value);
bool vg_parse_int(const char *text, int *value);

/* Finds `given` among NULL-terminated `choices`, or fails as bad usage of `option`. */
vg_status vg_choose(vg_scope *scope, const char *option, const char *given, const char *const *choices,
                    int *index);
/* The choice that `given` is probably a slip for, or NULL. */
const char *vg_closest(const char *given, const char *const *choices, int count);

typedef struct {
    const char **items;
    int count;
} vg_names;

/* Copies the name into the scope. */
vg_status vg_names_add(vg_scope *scope, vg_names *names, const char *name);
/* -1 when absent. */
int vg_names_find(const vg_names *names, const char *name);
/* Adds the name if it is absent. */
vg_status vg_names_intern(vg_scope *scope, vg_names *names, const char *name, int *index);
bool vg_names_equal(const vg_names *a, const vg_names *b);
/* Numbers by value and before words; words by their bytes. */
void vg_names_sort(vg_names *names);
vg_status vg_names_split(vg_scope *scope, const char *text, char separator, vg_names *names);
/* "1", "2", ... from `first`. */
vg_status vg_names_numbered(vg_scope *scope, int first, int count, vg_names *names);

/* For messages: "a, b, c and 4 more", cut to fit. */
typedef struct {
    char text[512];
} vg_listing;
vg_listing vg_names_list(const vg_names *names);

/* Text that grows. Running out of memory is remembered, and reported by vg_buffer_status(). */
typedef struct {
    char *text;
    size_t length, room;
    bool failed;
} vg_buffer;

vg_status vg_buffer_open(vg_scope *scope, vg_buffer **buffer);
void vg_buffer_add(vg_buffer *buffer, const void *bytes, size_t size);
void vg_print(vg_buffer *buffer, const char *format, ...) VG_PRINTF(2, 3);
/* A user's text as one CSV cell: quoted where needed, and never a spreadsheet formula. */
void vg_print_cell(vg_buffer *buffer, const char *prefix, const char *text);
vg_status vg_buffer_status(vg_scope *scope, const vg_buffer *buffer);

#endif
