/* Recordings to one trial file, a stretch at a time. */
#ifndef VG_DATASETS_IMPORT_H
#define VG_DATASETS_IMPORT_H

#include "datasets/recording.h"

typedef struct {
    vg_reading reading;
    const vg_names *channels; /* if set, these and in this order, whatever the options say */
    const char *shown_as;     /* the output's name in the closing summary; NULL for no summary */
} vg_import_request;

vg_status vg_import_files(vg_scope *scope, const char *const *arguments, size_t count, const char *output,
                          const vg_import_request *request);

/* Whether the options ask anything of data that is already in trials. */
bool vg_import_changes_trials(const vg_import_options *options);
/* The options that would repeat a description's import on new recordings. */
vg_status vg_import_options_of(vg_scope *scope, const vg_description *about, int samples,
                               vg_import_options *options);

#endif
