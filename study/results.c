#include "study/results.h"

#include "dsp/statistics.h"

#include <math.h>

void vg_print_prediction_header(vg_buffer *csv, const vg_names *classes) {
    vg_print(csv, ",predicted");
    for (int c = 0; c < classes->count; c++) {
        vg_print(csv, ",");
        vg_print_cell(csv, "p_", classes->items[c]);
    }
    vg_print(csv, "\n");
}

void vg_print_prediction(vg_buffer *csv, const vg_names *classes, const float *probabilities) {
    vg_print(csv, ",");
    vg_print_cell(csv, "", classes->items[vg_most_probable(probabilities, classes->count)]);
    for (int c = 0; c < classes->count; c++)
        vg_print(csv, ",%.9g", probabilities[c]);
    vg_print(csv, "\n");
}

static const float *probabilities_at(const vg_fold_record *record, int nth) {
    return record->probabilities + (size_t)nth * record->parts.test.trials->about.classes.count;
}

static int predicted_at(const vg_fold_record *record, int nth) {
    return vg_most_probable(probabilities_at(record, nth), record->parts.test.trials->about.classes.count);
}

double vg_fold_accuracy(const vg_fold_record *record) {
    const vg_subset *test = &record->parts.test;
    int correct = 0;
    for (int i = 0; i < test->count; i++)
        correct += predicted_at(record, i) == test->trials->y[test->index[i]];
    return (double)correct / test->count;
}

static vg_status write_predictions(vg_scope *scope, const char *run, const vg_folds *folds,
                                   const vg_fold_record *records) {
    const vg_trials *t = records->parts.test.trials;
    vg_buffer *csv = NULL;
    int *taken = NULL;
    VG_TRY(vg_buffer_open(scope, &csv));
    VG_NEW(scope, taken, folds->count);
    vg_print(csv, "trial,fold,subject,true");
    vg_print_prediction_header(csv, &t->about.classes);
    for (int trial = 0; trial < t->count; trial++) {
        int fold = folds->fold_of[trial], nth = taken[fold]++;
        const vg_subset *test = &records[fold].parts.test;
        if (nth >= test->count || test->index[nth] != trial)
            return vg_fail(
                scope, "%s: fold %d was scored on other trials than its own; start again with --overwrite",
                run, fold + 1);
        vg_print(csv, "%d,%d,", trial, fold + 1);
        vg_print_cell(csv, "", vg_column_at(&t->subject, trial));
        vg_print(csv, ",");
        vg_print_cell(csv, "", t->about.classes.items[t->y[trial]]);
        vg_print_prediction(csv, &t->about.classes, probabilities_at(&records[fold], nth));
    }
    return vg_write_buffer(scope, run, "predictions.csv", csv);
}

static vg_status subjects_of(vg_scope *scope, const vg_subset *subset, vg_names *subjects) {
    *subjects = (vg_names){0};
    for (int i = 0, index = 0; subset->trials->subject.values.count && i < subset->count; i++)
        VG_TRY(vg_names_intern(scope, subjects, vg_column_at(&subset->trials->subject, subset->index[i]),
                               &index));
    return VG_OK;
}

static vg_status add_fold(vg_scope *scope, json_t *list, int fold, const vg_fold_record *r) {
    vg_names tested, watched;
    VG_TRY(subjects_of(scope, &r->parts.test, &tested));
    VG_TRY(subjects_of(scope, &r->parts.validation, &watched));
    return vg_json_append(scope, list,
                          json_pack("{s:i, s:f, s:i, s:i, s:i, s:i, s:i, s:b, s:o, s:o, s:s}", "fold",
                                    fold + 1, "accuracy", vg_fold_accuracy(r), "n_train",
                                    r->parts.train.count, "n_validation", r->parts.validation.count, "n_test",
                                    r->parts.test.count, "epochs", r->epochs, "kept_epoch", r->kept_epoch,
                                    "left_plateau", r->plateau_left_at > 0, "test_subjects",
                                    vg_json_names(&tested), "validation_subjects", vg_json_names(&watched),
                                    "device", r->device));
}

typedef struct {
    int *confusion; /* [true, predicted] */
    double mean, deviation, pooled, balanced, majority;
    bool learned;
    const char *verdict;
} scores;

/* The binomial test treats trials as independent, which flatters: it can show that nothing was learned, and
 * passing it proves little. */
static vg_status judge(vg_scope *scope, const vg_folds *folds, const vg_fold_record *records, scores *s) {
    const double significance = 0.05;
    int trials = records->parts.test.trials->count, on_plateau = 0;
    for (int fold = 0; fold < folds->count; fold++)
        on_plateau += !records[fold].plateau_left_at;
    s->learned = vg_binomial_tail((int)lround(s->pooled * trials), trials, s->majority) < significance;
    const char *why =
        2 * on_plateau > folds->count
            ? "Training never left its starting plateau in most folds: give it more epochs or more trials."
            : "The network fitted its training trials, but that did not carry over: it needs more trials.";
    if (s->learned)
        VG_SET(s->verdict,
               vg_format(scope, "Above the %.1f %% that always answering the largest class would score.",
                         100 * s->majority));
    else
        VG_SET(s->verdict,
               vg_format(scope,
                         "The model has learned nothing: %.1f %% cannot be told from chance, %.1f %%. %s",
                         100 * s->pooled, 100 * s->majority, why));
    return VG_OK;
}

static vg_status score(vg_scope *scope, const vg_folds *folds, const vg_fold_record *records, scores *s) {
    const vg_trials *t = records->parts.test.trials;
    size_t classes = (size_t)t->about.classes.count;
    double *accuracies = NULL;
    *s = (scores){0};
    VG_NEW(scope, accuracies, folds->count);
    VG_NEW(scope, s->confusion, classes * classes);
    for (int fold = 0; fold < folds->count; fold++) {
        const vg_fold_record *r = &records[fold];
        accuracies[fold] = vg_fold_accuracy(r);
        for (int i = 0; i < r->parts.test.count; i++)
            s->confusion[t->y[r->parts.test.index[i]] * classes + predicted_at(r, i)]++;
    }
    s->mean = vg_mean(accuracies, (size_t)folds->count);
    s->deviation = vg_deviation(accuracies, (size_t)folds->count);
    int present = 0;
    for (size_t c = 0; c < classes; c++) {
        double members = 0, answers = 0, correct = s->confusion[c * classes + c];
        for (size_t other = 0; other < classes; other++) {
            members += s->confusion[c * classes + other];
            answers += s->confusion[other * classes + c];
        }
        present += members > 0;
        s->balanced += members > 0 ? correct / members : 0;
        s->pooled += correct / t->count;
        s->majority = fmax(s->majority, members / t->count);
        if (answers == t->count)
            vg_warn(scope, "the model answers '%s' for every trial", t->about.classes.items[c]);
    }
    s->balanced /= VG_MAX(present, 1);
    return judge(scope, folds, records, s);
}

vg_status vg_write_results(vg_scope *parent, const char *run, const vg_folds *folds,
                           const vg_fold_record *records, const json_t *settings) {
    VG_SCOPE(scope, parent);
    const vg_trials *t = records->parts.test.trials;
    int classes = t->about.classes.count;
    unsigned hdf5[3] = {0};
    scores s;
    json_t *confusion = NULL, *list = NULL, *results = NULL;
    const char *hdf5_version = NULL;
    VG_TRY(write_predictions(scope, run, folds, records));
    VG_TRY(score(scope, folds, records, &s));
    VG_SET(confusion, vg_json_own(scope, json_array()));
    for (ptrdiff_t c = 0; c < classes; c++)
        VG_TRY(vg_json_append(scope, confusion, vg_json_ints(s.confusion + c * classes, classes)));
    VG_SET(list, vg_json_own(scope, json_array()));
    for (int fold = 0; fold < folds->count; fold++)
        VG_TRY(add_fold(scope, list, fold, &records[fold]));
    VG_SET(hdf5_version, H5get_libversion(hdf5, hdf5 + 1, hdf5 + 2) < 0
                             ? ""
                             : vg_format(scope, "%u.%u.%u", hdf5[0], hdf5[1], hdf5[2]));
    json_t *data = json_pack("{s:i, s:i, s:i, s:i, s:o, s:s, s:b, s:O}", "n_trials", t->count, "n_channels",
                             t->rows, "n_samples", t->samples, "n_subjects", t->subject.values.count, "sfreq",
                             vg_json_number(t->about.sfreq > 0 ? t->about.sfreq : NAN), "space",
                             t->about.regions ? "regions" : "scalp", "simulated",
                             vg_find_step(&t->about, "simulate") != NULL, "steps", t->about.steps);
    VG_SET(results,
           vg_json_own(scope,
                       json_pack("{s:i, s:f, s:f, s:f, s:f, s:f, s:b, s:s, s:o, s:O, s:s, s:O, s:O, s:o, "
                                 "s:s, s:{s:s, s:s, s:s}}",
                                 "format_version", VG_RUN_FORMAT_VERSION, "accuracy_mean", s.mean,
                                 "accuracy_std", s.deviation, "balanced_accuracy", s.balanced,
                                 "accuracy_pooled", s.pooled, "majority_accuracy", s.majority, "learned",
                                 s.learned, "verdict", s.verdict, "classes", vg_json_names(&t->about.classes),
                                 "confusion", confusion, "split", vg_split_name(folds->unit), "folds", list,
                                 "settings", settings, "data", data, "device", records->device, "versions",
                                 "vigil", VG_VERSION, "hdf5", hdf5_version, "compiler", __VERSION__)));
    VG_TRY(vg_json_write(scope, run, "results.json", results));
    vg_result(scope, "mean accuracy: %.2f %% +- %.2f over %d folds, split by %s (balanced %.2f %%)",
              100 * s.mean, 100 * s.deviation, folds->count, vg_split_name(folds->unit), 100 * s.balanced);
    vg_result(scope, "%s", s.verdict);
    return VG_OK;
}
