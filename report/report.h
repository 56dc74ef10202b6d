/* A run folder's tables and pictures, made from its results.json and shap.h5 alone. */
#ifndef VG_REPORT_REPORT_H
#define VG_REPORT_REPORT_H

#include "base/json.h"

/* The caller holds the folder's lock. */
vg_status vg_report_confusion(vg_scope *scope, const char *run);
/* Does nothing where the run has not been explained. */
vg_status vg_report_shap(vg_scope *scope, const char *run);

/* "simulated data; " or "", to open a picture's subtitle. */
const char *vg_data_caveat(const json_t *results);

#endif
