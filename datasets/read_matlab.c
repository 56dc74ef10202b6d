/* The thesis's trials: a MATLAB file each, whose variable EEG_source is [sample, region]. */
#include "datasets/recording.h"

#include <matio.h>

enum { THESIS_SAMPLES = 1024, THESIS_RATE = 256 };

static void close_file(void *file) {
    Mat_Close(file);
}

static void free_variable(void *variable) {
    Mat_VarFree(variable);
}

static void ignore_log(int level, char *message) {
}

static vg_status read_samples(vg_scope *scope, const vg_recording *self, const int *channels,
                              int channel_count, int64_t first, int count, float *out, size_t stride) {
    const matvar_t *variable = self->state;
    for (int i = 0; i < channel_count; i++)
        for (int t = 0; t < count; t++) {
            size_t at = channels[i] * variable->dims[0] + first + t;
            out[i * stride + t] = variable->class_type == MAT_C_DOUBLE ? (float)((double *)variable->data)[at]
                                                                       : ((float *)variable->data)[at];
        }
    return VG_OK;
}

/* libmatio reads a cut-off version 5 file without complaint, so each variable's length is checked here. */
static vg_status check_whole(vg_scope *parent, const char *path) {
    enum { HEADER = 128, TAG = 8 };
    VG_SCOPE(scope, parent);
    FILE *file = NULL;
    int64_t size = 0;
    unsigned char bytes[TAG];
    VG_TRY(vg_open_file(scope, path, &file, &size));
    VG_TRY(vg_read_at(scope, file, path, HEADER - 4, bytes, 4));
    bool little = bytes[2] == 'I', version_5 = bytes[little] == 1 && bytes[2 + little] == 'M';
    for (int64_t at = HEADER; version_5 && at + TAG <= size;) {
        VG_TRY(vg_read_at(scope, file, path, at, bytes, TAG));
        at += TAG;
        for (int i = 0; i < 4; i++)
            at += (int64_t)bytes[little ? 4 + i : 7 - i] << 8 * i;
        VG_TRY(vg_read_at(scope, file, path, at - 1, bytes, 1));
    }
    return VG_OK;
}

vg_status vg_read_matlab(vg_scope *scope, const vg_reading *how, vg_recording *r) {
    VG_TRY(check_whole(scope, r->path));
    Mat_LogInitFunc("vigil", ignore_log);
    mat_t *file = Mat_Open(r->path, MAT_ACC_RDONLY);
    if (!file)
        return vg_fail(scope, "%s is not a MATLAB file, or is cut off", r->path);
    VG_TRY(vg_defer(scope, close_file, file));
    matvar_t *variable = Mat_VarRead(file, "EEG_source");
    if (!variable)
        return vg_fail(scope, "%s has no variable EEG_source, or is cut off", r->path);
    VG_TRY(vg_defer(scope, free_variable, variable));
    if (variable->rank != 2 || !variable->data || variable->isComplex ||
        variable->dims[1] != (size_t)how->region_names->count ||
        (variable->class_type != MAT_C_DOUBLE && variable->class_type != MAT_C_SINGLE))
        return vg_fail(scope, "%s: EEG_source must be a real matrix of samples x %d regions", r->path,
                       how->region_names->count);
    r->format = "thesis";
    r->layout = "EEG_source as samples x regions, up to 1024 samples, at the thesis's 256 Hz";
    r->state = variable;
    r->read = read_samples;
    r->epoched = r->about.regions = true;
    r->about.sfreq = THESIS_RATE;
    r->about.channels = *how->region_names;
    VG_TRY(vg_recording_set_channels(scope, r, how->region_names->count));
    return vg_recording_set_segments(scope, r, 1, (int64_t)VG_MIN(variable->dims[0], THESIS_SAMPLES));
}
