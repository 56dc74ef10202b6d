/* This folder holds the public calls that span others. */
#ifndef VG_PIPELINE_PIPELINE_H
#define VG_PIPELINE_PIPELINE_H

#include "datasets/import.h"
#include "datasets/steps.h"

/* vg_import_files(), with the template's regions and electrodes. ICA's pictures go to a folder named after
 * `shown_as`, unless that is NULL. */
vg_status vg_import_as(vg_scope *scope, const char *const *inputs, size_t count, const char *output,
                       const char *shown_as, const vg_import_options *options, const vg_names *channels);

#endif
