/* From what the user names (files, class folders, manifests) to a list of recordings and their labels. */
#ifndef VG_DATASETS_INPUTS_H
#define VG_DATASETS_INPUTS_H

#include "base/text.h"

typedef struct {
    const char *path;
    const char *name;            /* as the user knows it: relative to its manifest or folder */
    const char *label, *subject; /* NULL where not given */
    vg_names keys, values;       /* further columns */
} vg_input;

typedef struct {
    vg_input *items;
    int count;
} vg_inputs;

vg_status vg_inputs_expand(vg_scope *scope, const char *const *arguments, size_t count, vg_inputs *inputs);
/* Whether the file is a table with a `file` column. */
bool vg_is_manifest(vg_scope *scope, const char *path);
vg_status vg_read_manifest(vg_scope *scope, const char *path, vg_inputs *inputs);

#endif
