#include "study/folds.h"

#include "base/random.h"
#include "dsp/statistics.h"

#include <math.h>

enum { VALIDATION_PARTS = 6 };

const char *vg_split_name(vg_split_unit unit) {
    return unit == VG_BY_SUBJECT ? "subjects" : unit == VG_BY_RECORDING ? "recordings" : "trials";
}

static vg_status shuffled(vg_scope *scope, int count, uint32_t seed, int **order) {
    VG_NEW(scope, *order, count);
    for (int i = 0; i < count; i++)
        (*order)[i] = i;
    vg_random random;
    vg_random_seed(&random, seed);
    vg_random_shuffle(&random, *order, count);
    return VG_OK;
}

vg_status vg_kfold(vg_scope *scope, int trials, int count, uint32_t seed, int **fold_of) {
    int *order = NULL;
    VG_TRY(shuffled(scope, trials, seed, &order));
    VG_NEW(scope, *fold_of, trials);
    for (int fold = 0, at = 0; fold < count; fold++)
        for (int i = 0; i < trials / count + (fold < trials % count); i++)
            (*fold_of)[order[at++]] = fold;
    return VG_OK;
}

static const vg_column *column_of(const vg_trials *t, vg_split_unit unit) {
    return unit == VG_BY_SUBJECT ? &t->subject : unit == VG_BY_RECORDING ? &t->recording : NULL;
}

static int group_count(const vg_trials *t, vg_split_unit unit) {
    return column_of(t, unit) ? column_of(t, unit)->values.count : t->count;
}

static int group_of(const vg_trials *t, vg_split_unit unit, int trial) {
    return column_of(t, unit) ? column_of(t, unit)->index[trial] : trial;
}

/* The first trial that has no such id, or -1. */
static int first_without(const vg_trials *t, vg_split_unit unit) {
    for (int i = 0; column_of(t, unit) && i < t->count; i++)
        if (!*vg_column_at(column_of(t, unit), i))
            return i;
    return -1;
}

/* Deals whole groups into parts, largest first and otherwise at random, each to the part that has least of
 * its classes. part_of is by trial. */
static vg_status deal(vg_scope *parent, const vg_subset *subset, vg_split_unit unit, int parts, uint32_t seed,
                      int **part_of) {
    VG_SCOPE(scope, parent);
    const vg_trials *t = subset->trials;
    size_t classes = (size_t)t->about.classes.count;
    int groups = group_count(t, unit), *place = NULL, *order = NULL, *part_at = NULL;
    double *members = NULL, *sizes = NULL, *totals = NULL, *held = NULL;
    VG_TRY(shuffled(scope, groups, seed, &place));
    VG_NEW(scope, members, groups * classes);
    VG_NEW(scope, sizes, groups);
    VG_NEW(scope, part_at, groups);
    VG_NEW(scope, totals, classes);
    VG_NEW(scope, held, parts * classes);
    for (const int *trial = subset->index; trial < subset->index + subset->count; trial++) {
        members[place[group_of(t, unit, *trial)] * classes + t->y[*trial]]++;
        sizes[place[group_of(t, unit, *trial)]]++;
        totals[t->y[*trial]]++;
    }
    VG_TRY(vg_rank_order(scope, sizes, groups, &order));
    for (const int *group = order; group < order + groups; group++) {
        const double *own = members + *group * classes;
        double least = INFINITY;
        for (int part = 0; part < parts; part++) {
            double cost = 0; /* the small term sends a tie to the emptier part */
            for (size_t c = 0; c < classes; c++)
                cost += held[part * classes + c] *
                        (own[c] / VG_MAX(1, totals[c] * totals[c]) + 1e-9 / subset->count / subset->count);
            if (cost < least) {
                least = cost;
                part_at[*group] = part;
            }
        }
        for (size_t c = 0; c < classes; c++)
            held[part_at[*group] * classes + c] += own[c];
    }
    VG_NEW(parent, *part_of, t->count);
    for (int trial = 0; trial < t->count; trial++)
        (*part_of)[trial] = part_at[place[group_of(t, unit, trial)]];
    return VG_OK;
}

static vg_status divide(vg_scope *scope, vg_subset whole, const int *part_of, int part, vg_subset *inside,
                        vg_subset *outside) {
    int *index[2] = {0}, count[2] = {0};
    for (int side = 0; side < 2; side++)
        VG_NEW(scope, index[side], whole.count);
    for (int i = 0; i < whole.count; i++) {
        int side = part_of[whole.index[i]] == part;
        index[side][count[side]++] = whole.index[i];
    }
    *outside = (vg_subset){whole.trials, index[0], count[0]};
    *inside = (vg_subset){whole.trials, index[1], count[1]};
    return VG_OK;
}

static bool has_class(const vg_subset *subset, int label) {
    for (int i = 0; i < subset->count; i++)
        if (subset->trials->y[subset->index[i]] == label)
            return true;
    return false;
}

/* A class that `whole` has and `part` lacks, or -1. */
static int lost_class(const vg_subset *whole, const vg_subset *part) {
    for (int c = 0; c < whole->trials->about.classes.count; c++)
        if (has_class(whole, c) && !has_class(part, c))
            return c;
    return -1;
}

vg_status vg_set_aside(vg_scope *scope, uint32_t seed, vg_subset *train, vg_subset *validation) {
    const vg_subset whole = *train;
    for (vg_split_unit unit = VG_BY_SUBJECT; unit <= VG_BY_TRIAL; unit++) {
        int *part_of = NULL;
        if (first_without(whole.trials, unit) >= 0)
            continue;
        VG_TRY(deal(scope, &whole, unit, VALIDATION_PARTS, vg_derive_seed(seed, VG_SEED_VALIDATION, 0),
                    &part_of));
        /* The last parts are the smallest. Prefer one that has every class; training must. */
        for (int attempt = 2 * VALIDATION_PARTS - 1; attempt >= 0; attempt--) {
            VG_TRY(divide(scope, whole, part_of, attempt % VALIDATION_PARTS, validation, train));
            if (validation->count && lost_class(&whole, train) < 0 &&
                (attempt < VALIDATION_PARTS || lost_class(&whole, validation) < 0))
                return VG_OK;
        }
    }
    *train = whole;
    validation->count = 0;
    return VG_OK;
}

static vg_status choose_unit(vg_scope *scope, const vg_trials *t, vg_split_unit *unit) {
    int recordings = t->recording.values.count, unknown = first_without(t, VG_BY_SUBJECT);
    *unit = VG_BY_SUBJECT;
    if (t->subject.values.count)
        return unknown < 0
                   ? VG_OK
                   : vg_fail(scope, "%s: trial %d has no subject, though others have; give every trial one",
                             t->path, unknown);
    *unit = recordings > 1 && recordings < t->count && first_without(t, VG_BY_RECORDING) < 0 ? VG_BY_RECORDING
                                                                                             : VG_BY_TRIAL;
    vg_warn(scope,
            "no subject ids%s, so this is a split by %s: one person may be in both training and test, and "
            "the score says nothing "
            "about new people; give subjects in a manifest or /subject",
            recordings == t->count ? " and one trial a file" : "", vg_split_name(*unit));
    return VG_OK;
}

vg_status vg_make_folds(vg_scope *scope, const vg_trials *t, bool thesis, int count, uint32_t seed,
                        vg_folds *folds) {
    *folds = (vg_folds){.count = count, .unit = VG_BY_TRIAL, .thesis = thesis};
    if (!thesis)
        VG_TRY(choose_unit(scope, t, &folds->unit));
    int groups = group_count(t, folds->unit);
    if (count > groups)
        return vg_fail(scope, "%s: more folds than %s: %d folds were asked for, and there %s %d; %s", t->path,
                       vg_split_name(folds->unit), count, groups == 1 ? "is" : "are", groups,
                       groups > 1 ? "lower --folds"
                                  : "add subjects, or split by trials with --protocol thesis");
    vg_subset all, train, test;
    VG_TRY(vg_subset_of_all(scope, t, &all));
    VG_TRY(thesis ? vg_kfold(scope, t->count, count, seed, &folds->fold_of)
                  : deal(scope, &all, folds->unit, count, seed, &folds->fold_of));
    for (int fold = 0; fold < count; fold++) {
        VG_SCOPE(checking, scope);
        VG_TRY(divide(checking, all, folds->fold_of, fold, &test, &train));
        int lost = lost_class(&all, &train);
        if (lost >= 0)
            return vg_fail(scope,
                           "%s: fold %d would train without class '%s', which is all in its test %s; each "
                           "class needs several %s",
                           t->path, fold + 1, t->about.classes.items[lost], vg_split_name(folds->unit),
                           vg_split_name(folds->unit));
    }
    return VG_OK;
}

vg_status vg_fold_parts(vg_scope *scope, const vg_trials *trials, const vg_folds *folds, int fold,
                        uint32_t seed, vg_fold *parts) {
    vg_subset all;
    VG_TRY(vg_subset_of_all(scope, trials, &all));
    VG_TRY(divide(scope, all, folds->fold_of, fold, &parts->test, &parts->train));
    parts->validation = parts->test; /* the thesis's script stops on the fold that it scores */
    return folds->thesis ? VG_OK : vg_set_aside(scope, seed, &parts->train, &parts->validation);
}
