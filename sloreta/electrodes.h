/* A lab's own electrode positions. */
#ifndef VG_SLORETA_ELECTRODES_H
#define VG_SLORETA_ELECTRODES_H

#include "sloreta/template.h"

/* .elc, .sfp, .locs (or .loc), .sxyz or BIDS .tsv, in the file's own frame and unit. */
vg_status vg_read_electrodes(vg_scope *scope, const char *path, vg_electrodes *electrodes);
/* Moves them onto the template's scalp, by the landmarks and 10-05 names that they share with it. Landmarks
 * are then left out. */
vg_status vg_fit_electrodes(vg_scope *scope, const char *path, vg_electrodes *electrodes);

#endif
