/* From finished folds to results.json and predictions.csv. */
#ifndef VG_STUDY_RESULTS_H
#define VG_STUDY_RESULTS_H

#include "study/run_folder.h"

double vg_fold_accuracy(const vg_fold_record *record);
/* Also says the mean accuracy, and whether anything was learned. */
vg_status vg_write_results(vg_scope *scope, const char *run, const vg_folds *folds,
                           const vg_fold_record *records, const json_t *settings);

/* ",predicted,p_a,p_b", and a trial's cells under them; both end the line. */
void vg_print_prediction_header(vg_buffer *csv, const vg_names *classes);
void vg_print_prediction(vg_buffer *csv, const vg_names *classes, const float *probabilities);

#endif
