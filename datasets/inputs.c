#include "datasets/inputs.h"

#include "datasets/recording.h"

#include <stdlib.h>
#include <string.h>

/* A folder's own recordings, labelled with its name less the thesis's "_asc". */
static vg_status add_class_folder(vg_scope *scope, const char *folder, const vg_names *entries,
                                  vg_inputs *inputs) {
    char *name = NULL;
    VG_SET(name, vg_format(scope, "%s", folder));
    for (size_t n = strlen(name); n > 1 && name[n - 1] == '/';)
        name[--n] = 0;
    if (*vg_base_name(name) == '.')
        VG_SET(name, vg_absolute_path(scope, folder));
    const char *own = vg_base_name(name), *label = NULL;
    VG_SET(label, vg_clean_text(scope, own, strlen(own) - (vg_ends_with(own, "_asc") ? 4 : 0)));
    for (int i = 0; i < entries->count; i++) {
        vg_input input = {.label = label};
        VG_SET(input.path, vg_path(scope, folder, entries->items[i]));
        VG_SET(input.name, vg_path(scope, own, entries->items[i]));
        if (vg_is_recording_name(input.name) && !vg_is_folder(input.path))
            VG_APPEND(scope, inputs->items, inputs->count, input);
    }
    return VG_OK;
}

static vg_status add_folder(vg_scope *scope, const char *folder, vg_inputs *inputs) {
    vg_names entries;
    VG_TRY(vg_list_folder(scope, folder, &entries));
    const char *path = NULL;
    if (vg_names_find(&entries, "manifest.csv") >= 0) {
        VG_SET(path, vg_path(scope, folder, "manifest.csv"));
        vg_note(scope, "reading %s", path);
        return vg_read_manifest(scope, path, inputs);
    }
    int before = inputs->count;
    for (int i = 0; i < entries.count; i++) {
        vg_names inside;
        VG_SET(path, vg_path(scope, folder, entries.items[i]));
        if (!vg_is_folder(path))
            continue;
        VG_TRY(vg_list_folder(scope, path, &inside));
        /* A run folder kept beside the classes is not one of them. */
        if (vg_names_find(&inside, "run.json") < 0)
            VG_TRY(add_class_folder(scope, path, &inside, inputs));
    }
    if (inputs->count == before)
        VG_TRY(add_class_folder(scope, folder, &entries, inputs));
    if (inputs->count == before)
        return vg_fail(
            scope,
            "%s holds no recordings, in itself or in class folders; `vigil import --help` lists the formats",
            folder);
    return VG_OK;
}

/* One file twice would put the same trials in training and test. */
static vg_status refuse_repeats(vg_scope *parent, const vg_inputs *inputs) {
    VG_SCOPE(scope, parent);
    vg_names paths = {.count = inputs->count};
    VG_NEW(scope, paths.items, inputs->count);
    for (int i = 0; i < inputs->count; i++)
        VG_SET(paths.items[i], vg_absolute_path(scope, inputs->items[i].path));
    vg_names_sort(&paths);
    for (int i = 1; i < paths.count; i++)
        if (strcmp(paths.items[i], paths.items[i - 1]) == 0)
            return vg_fail(scope, "%s is listed twice; list each recording once", paths.items[i]);
    return VG_OK;
}

vg_status vg_inputs_expand(vg_scope *scope, const char *const *arguments, size_t count, vg_inputs *inputs) {
    *inputs = (vg_inputs){0};
    if (!count)
        return vg_bad_usage(scope, "no input was named");
    for (size_t i = 0; i < count; i++) {
        const char *path = arguments[i];
        if (vg_is_folder(path))
            VG_TRY(add_folder(scope, path, inputs));
        else if (vg_is_manifest(scope, path))
            VG_TRY(vg_read_manifest(scope, path, inputs));
        else
            VG_APPEND(scope, inputs->items, inputs->count,
                      (vg_input){.path = path, .name = count > 1 ? path : vg_base_name(path)});
    }
    return refuse_repeats(scope, inputs);
}
