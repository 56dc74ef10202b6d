/* The EEG forward problem in a head of three nested layers, by the boundary element method. */
#ifndef VG_SLORETA_BEM_H
#define VG_SLORETA_BEM_H

#include "sloreta/template.h"

typedef struct {
    vg_mesh surfaces[VG_HEAD_LAYERS];    /* outermost first, in millimetres */
    double conductivity[VG_HEAD_LAYERS]; /* S/m inside each */
} vg_bem;

/* lead_field [electrode, 3 * source + axis] in V / (A m), not re-referenced. Each electrode is moved to the
 * nearest point of the scalp. */
vg_status vg_bem_lead_field(vg_scope *scope, const vg_bem *head, const vg_point *electrodes,
                            int electrode_count, const vg_point *sources, int source_count,
                            double *lead_field);

#endif
