/* The lists of names in text.h. */
#include "base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

vg_status vg_names_add(vg_scope *scope, vg_names *names, const char *name) {
    const char *copy = NULL;
    VG_SET(copy, vg_format(scope, "%s", name));
    VG_APPEND(scope, names->items, names->count, copy);
    return VG_OK;
}

int vg_names_find(const vg_names *names, const char *name) {
    for (int i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0)
            return i;
    return -1;
}

vg_status vg_names_intern(vg_scope *scope, vg_names *names, const char *name, int *index) {
    /* Trials come in runs of one subject or recording, so the newest name is the likeliest. */
    bool newest = names->count && strcmp(names->items[names->count - 1], name) == 0;
    *index = newest ? names->count - 1 : vg_names_find(names, name);
    if (*index >= 0)
        return VG_OK;
    *index = names->count;
    return vg_names_add(scope, names, name);
}

bool vg_names_equal(const vg_names *a, const vg_names *b) {
    for (int i = 0; a->count == b->count && i < a->count; i++)
        if (strcmp(a->items[i], b->items[i]) != 0)
            return false;
    return a->count == b->count;
}

static int compare_names(const void *left, const void *right) {
    const char *a = *(const char *const *)left, *b = *(const char *const *)right;
    double x = 0, y = 0;
    bool a_number = vg_parse_double(a, &x), b_number = vg_parse_double(b, &y);
    if (a_number != b_number)
        return a_number ? -1 : 1;
    return a_number && x != y ? (x > y) - (x < y) : strcmp(a, b);
}

void vg_names_sort(vg_names *names) {
    if (names->count)
        qsort(names->items, (size_t)names->count, sizeof *names->items, compare_names);
}

vg_status vg_names_split(vg_scope *scope, const char *text, char separator, vg_names *names) {
    *names = (vg_names){0};
    for (const char *end = text; *end; text = end + 1) {
        end = strchrnul(text, separator);
        const char *name = NULL;
        VG_SET(name, vg_clean_text(scope, text, (size_t)(end - text)));
        if (*name)
            VG_APPEND(scope, names->items, names->count, name);
    }
    return VG_OK;
}

vg_status vg_names_numbered(vg_scope *scope, int first, int count, vg_names *names) {
    *names = (vg_names){0};
    for (int i = 0; i < count; i++) {
        char name[16];
        snprintf(name, sizeof name, "%d", first + i);
        VG_TRY(vg_names_add(scope, names, name));
    }
    return VG_OK;
}

vg_listing vg_names_list(const vg_names *names) {
    enum { TAIL = 32 };
    vg_listing listing = {{0}};
    size_t length = 0;
    for (int i = 0; i < names->count; i++) {
        if (length + strlen(names->items[i]) + TAIL > sizeof listing.text) {
            snprintf(listing.text + length, TAIL - 2, " and %d more", names->count - i);
            break;
        }
        length += (size_t)snprintf(listing.text + length, sizeof listing.text - length, "%s%s", i ? ", " : "",
                                   names->items[i]);
    }
    return listing;
}
