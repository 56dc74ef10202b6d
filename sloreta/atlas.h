/* Regions from a NIfTI-1 volume of labels in MNI space. */
#ifndef VG_SLORETA_ATLAS_H
#define VG_SLORETA_ATLAS_H

#include "sloreta/template.h"

typedef struct {
    int size[3];
    double to_mni[3][4], to_voxel[3][3];
    uint16_t *labels; /* the first axis runs fastest; 0 is no region */
} vg_atlas;

/* .nii or .nii.gz. */
vg_status vg_read_atlas(vg_scope *scope, const char *path, vg_atlas *atlas);
/* Of the nearest voxel; 0 outside the volume. */
int vg_atlas_label(const vg_atlas *atlas, vg_point position);

/* The 5 mm lattice within the atlas's regions and the template's skull. Each region's number is its label. */
vg_status vg_atlas_sources(vg_scope *scope, const vg_atlas *atlas, vg_sources *sources);
/* Turns labels from 1 into regions from 0, names them from a file of "label name" lines if `names` is not
 * NULL, and drops sources of label 0. kept[i] is where source i was. */
vg_status vg_name_regions(vg_scope *scope, const char *names, vg_sources *sources, int **kept);

#endif
