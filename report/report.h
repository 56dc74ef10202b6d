/* Tables and pictures. A run folder's are made from its results.json and shap.h5 alone. */
#ifndef VG_REPORT_REPORT_H
#define VG_REPORT_REPORT_H

#include "datasets/cleaning.h"

/* The caller holds the folder's lock. */
vg_status vg_report_confusion(vg_scope *scope, const char *run);
/* Does nothing where the run has not been explained. */
vg_status vg_report_shap(vg_scope *scope, const char *run);

/* What ICA removed from one recording. */
vg_status vg_draw_components(vg_scope *scope, const vg_cleaning *cleaning, const char *recording,
                             const char *folder, const char *name);

/* "simulated data; " or "", to open a picture's subtitle. */
const char *vg_data_caveat(const json_t *results);

#endif
