/* Jansson documents that belong to a scope. */
#ifndef VG_BASE_JSON_H
#define VG_BASE_JSON_H

#include "base/text.h"

#include <jansson.h>

/* Takes over a new value. NULL, which is how Jansson fails, sets the error and is returned. */
VG_CHECKED json_t *vg_json_own(vg_scope *scope, json_t *value);
/* These take over `value`, which may be NULL. */
VG_CHECKED vg_status vg_json_set(vg_scope *scope, json_t *object, const char *key, json_t *value);
VG_CHECKED vg_status vg_json_append(vg_scope *scope, json_t *array, json_t *value);

/* New values. NaN and infinity become null; text that is not UTF-8 is repaired. */
json_t *vg_json_number(double value);
json_t *vg_json_text(const char *text);
json_t *vg_json_names(const vg_names *names);
json_t *vg_json_ints(const int *values, int count);
json_t *vg_json_numbers(const double *values, int count);
/* Sets a key to a new, empty container, and gives that back to be filled. */
VG_CHECKED vg_status vg_json_child(vg_scope *scope, json_t *object, const char *key, json_t *empty,
                                   json_t **child);

/* object[outer][inner], or NULL. */
json_t *vg_json_at(const json_t *object, const char *outer, const char *inner);
/* "" and NaN where it is no string, or no number. */
const char *vg_json_string(const json_t *value);
double vg_json_element(const json_t *array, size_t index);

/* `fallback` where the key is missing or of another type. */
double vg_json_get_number(const json_t *object, const char *key, double fallback);
const char *vg_json_get_text(const json_t *object, const char *key, const char *fallback);
vg_status vg_json_get_names(vg_scope *scope, const json_t *array, vg_names *names);

vg_status vg_json_parse(vg_scope *scope, const char *text, const char *source, json_t **value);
vg_status vg_json_read(vg_scope *scope, const char *folder, const char *name, json_t **value);
vg_status vg_json_dump(vg_scope *scope, const json_t *value, bool indented, const char **text);
vg_status vg_json_write(vg_scope *scope, const char *folder, const char *name, const json_t *value);
/* As a result. */
vg_status vg_json_say(vg_scope *scope, const json_t *value);

#endif
