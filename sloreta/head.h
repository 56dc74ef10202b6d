/* Lead fields in the template head, cached between runs. */
#ifndef VG_SLORETA_HEAD_H
#define VG_SLORETA_HEAD_H

#include "sloreta/bem.h"

/* With the conductivities of scalp, skull and brain: 0.3, 0.006 and 0.3 S/m. */
vg_status vg_template_head(vg_scope *scope, int mesh, vg_bem *head);

/* [chosen electrode, 3 * source + axis] in V / (A m). The cache holds all `electrodes`, so one solution
 * serves every montage drawn from them. */
vg_status vg_head_lead_field(vg_scope *scope, int mesh, const vg_electrodes *electrodes, const int *chosen,
                             int count, const vg_sources *sources, double **lead_field);

#endif
