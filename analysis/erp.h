/* The averages that erp.c makes for each person and state, and erp_group.c compares. */
#ifndef VG_ANALYSIS_ERP_H
#define VG_ANALYSIS_ERP_H

#include "analysis/analysis.h"
#include "dsp/ride.h"

/* RIDE's clusters come first. */
enum { VG_RAW = VG_CLUSTERS, VG_REBUILT, VG_WAVES };
enum { VG_RT_MEAN, VG_RT_DEVIATION, VG_RT_VARIATION, VG_LATENCY_DEVIATION, VG_TIMINGS };

extern const char *const vg_timing_names[VG_TIMINGS];

typedef struct {
    int person, state;
    vg_matrix waves[VG_WAVES]; /* [channel, sample] */
    double timings[VG_TIMINGS];
} vg_erp_cell;

typedef struct {
    const vg_output *output;
    const vg_trials *trials;
    vg_names states;
    vg_erp_cell *cells; /* person by person, in the order of the states; a person may lack some */
    int count;
    double *times; /* [sample], seconds from the stimulus */
    int channel;   /* to draw; -1 is that of the largest mean response */
    double least_share, power;
} vg_erps;

/* Grand averages, temporal PCA and the paired tests. */
vg_status vg_compare_erps(vg_scope *scope, const vg_erps *erps);

#endif
