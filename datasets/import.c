#include "datasets/import.h"

#include "datasets/inputs.h"
#include "datasets/selection.h"

#include <math.h>
#include <string.h>

/* How much of a signal is computed at once, over all channels. */
enum { BLOCK_VALUES = 1 << 21, MOST_TRIAL_VALUES = 1 << 30 };

typedef struct {
    vg_scope *scope; /* lasts for the whole import */
    const vg_import_request *request;
    vg_import_options options;
    vg_h5 *file;
    vg_trials trials;
    vg_column labels;
    const char *first_path;
    bool keeps_class_order;
} importer;

/* One file on its way in. */
typedef struct {
    const vg_input *input;
    vg_recording recording;
    vg_selection selection;
    int segment;
} source;

vg_import_options vg_import_defaults(void) {
    return (vg_import_options){.channels = "eeg"};
}

bool vg_import_changes_trials(const vg_import_options *o) {
    return o->epoch > 0 || o->step > 0 || o->rate > 0 || o->band[0] > 0 || o->band[1] > 0 ||
           (o->channels && strcmp(o->channels, "eeg") != 0);
}

vg_status vg_import_options_of(vg_scope *scope, const vg_description *about, int samples,
                               vg_import_options *options) {
    const json_t *band = vg_find_step(about, "band_pass");
    *options = vg_import_defaults();
    options->rate = about->sfreq;
    options->epoch = about->sfreq > 0 ? samples / about->sfreq : 0;
    options->band[0] = vg_json_get_number(band, "low", 0);
    options->band[1] = vg_json_get_number(band, "high", 0);
    return VG_OK;
}

static vg_status settle_options(vg_scope *scope, vg_import_options *o, bool epoched) {
    static const double thesis[] = {4, 256, 1, 40};
    double *values[] = {&o->epoch, &o->rate, &o->band[0], &o->band[1]};
    for (size_t i = 0; i < VG_COUNT(values); i++)
        if (isnan(*values[i]))
            *values[i] = epoched ? 0 : thesis[i];
    if (!o->channels)
        o->channels = "eeg";
    if (!(o->epoch >= 0 && o->step >= 0 && o->rate >= 0 && o->rate <= VG_MOST_RATE))
        return vg_bad_usage(scope, "--epoch, --step and --rate cannot be negative, nor the rate over %d Hz",
                            VG_MOST_RATE);
    if (!(o->band[0] >= 0 && o->band[1] >= 0) || (o->band[1] > 0 && o->band[0] >= o->band[1]))
        return vg_bad_usage(
            scope, "--band needs a low edge under its high edge, not %g and %g; 0 leaves a side open",
            o->band[0], o->band[1]);
    if (o->step > 0 && o->epoch == 0)
        return vg_bad_usage(scope, "--step needs --epoch");
    return VG_OK;
}

static vg_status copy_names(vg_scope *scope, const vg_names *from, vg_names *to) {
    *to = (vg_names){0};
    for (int i = 0; i < from->count; i++)
        VG_TRY(vg_names_add(scope, to, from->items[i]));
    return VG_OK;
}

static const char *unit_of(const source *s) {
    for (int i = 0; i < s->selection.names.count; i++)
        if (s->recording.channels[s->selection.index[i]].microvolts > 0)
            return "uV";
    return s->recording.about.regions && *s->recording.channels[0].unit ? "nA m" : "unknown";
}

/* The first file sets the output's channels, rate and steps. */
static vg_status describe_output(importer *im, const source *s) {
    vg_scope *scope = im->scope;
    const vg_description *from = &s->recording.about;
    const vg_import_options *o = &im->options;
    vg_description *about = &im->trials.about;
    *about = (vg_description){.named_channels = from->named_channels,
                              .regions = from->regions,
                              .unit = unit_of(s),
                              .sfreq = o->rate > 0 ? o->rate : s->selection.rate};
    VG_TRY(copy_names(scope, &s->selection.names, &about->channels));
    VG_TRY(copy_names(scope, &from->classes, &im->labels.values));
    im->keeps_class_order = from->classes.count > 0;
    im->trials.rows = about->channels.count;
    im->first_path = s->input->path;
    VG_SET(about->steps, vg_json_own(scope, json_deep_copy(from->steps)));
    VG_TRY(vg_json_append(scope, about->steps,
                          json_pack("{s:s, s:s}", "step", "import", "format", s->recording.format)));
    if (o->rate > 0)
        VG_TRY(vg_json_append(scope, about->steps,
                              json_pack("{s:s, s:f}", "step", "resample", "rate", o->rate)));
    if (o->band[0] > 0 || o->band[1] > 0)
        VG_TRY(vg_json_append(
            scope, about->steps,
            json_pack("{s:s, s:f, s:f}", "step", "band_pass", "low", o->band[0], "high", o->band[1])));
    if (o->epoch > 0)
        VG_TRY(vg_json_append(scope, about->steps,
                              json_pack("{s:s, s:f, s:f}", "step", "windows", "seconds", o->epoch, "every",
                                        o->step > 0 ? o->step : o->epoch)));
    vg_names left_out = {0};
    for (int i = 0, next = 0; i < from->channels.count; i++) {
        for (next = 0; next < about->channels.count && s->selection.index[next] != i;)
            next++;
        if (next == about->channels.count)
            VG_TRY(vg_names_add(scope, &left_out, from->channels.items[i]));
    }
    if (left_out.count)
        vg_note(scope, "channels left out: %s", vg_names_list(&left_out).text);
    if (s->recording.layout)
        vg_note(scope, "%s: took %s", s->input->path, s->recording.layout);
    return VG_OK;
}

static vg_status set_extra(importer *im, const char *name, const char *value) {
    vg_trials *t = &im->trials;
    int found = 0;
    while (found < t->extra_count && !vg_same_ignoring_case(t->extras[found].name, name))
        found++;
    if (found == t->extra_count) {
        vg_column column = {0};
        VG_SET(column.name, vg_format(im->scope, "%s", name));
        VG_APPEND(im->scope, t->extras, t->extra_count, column);
    }
    while (t->extras[found].count <= t->count)
        VG_TRY(vg_column_add(im->scope, &t->extras[found], t->extras[found].count < t->count ? NULL : value));
    return VG_OK;
}

static vg_status add_trial(importer *im, const source *s, double onset) {
    const vg_recording *r = &s->recording;
    const vg_input *input = s->input;
    vg_trials *t = &im->trials;
    const char *origin = vg_column_at(&r->origin, s->segment);
    VG_TRY(vg_column_add(im->scope, &im->labels,
                         input->label ? input->label : vg_column_at(&r->label, s->segment)));
    VG_TRY(vg_column_add(im->scope, &t->subject,
                         input->subject ? input->subject : vg_column_at(&r->subject, s->segment)));
    VG_TRY(vg_column_add(im->scope, &t->recording, *origin ? origin : input->name));
    for (int i = 0; i < input->keys.count; i++)
        VG_TRY(set_extra(im, input->keys.items[i], input->values.items[i]));
    for (int i = 0; i < r->extra_count; i++)
        VG_TRY(set_extra(im, r->extras[i].name, vg_column_at(&r->extras[i], s->segment)));
    VG_APPEND(im->scope, t->onset, t->count, onset);
    return VG_OK;
}

static vg_status check_length(vg_scope *scope, importer *im, const source *s, double samples) {
    vg_trials *t = &im->trials;
    if (samples < 1 || samples * t->rows > MOST_TRIAL_VALUES)
        return vg_fail(scope, "a trial would have %.0f samples; choose another --epoch", samples);
    if (!t->samples)
        t->samples = (int)samples;
    if (t->samples == samples)
        return VG_OK;
    if (!s->recording.epoched && s->recording.segment_count > 1)
        return vg_fail(scope, "it has gaps, and the stretches between them differ in length; cut them into "
                              "trials with --epoch SECONDS");
    return vg_fail(
        scope,
        "trials of unequal length: %.0f samples here, and %d in %s; cut them alike with --epoch SECONDS",
        samples, t->samples, im->first_path);
}

static vg_status cut_windows(vg_scope *scope, importer *im, const source *s, const vg_signal *signal) {
    const vg_import_options *o = &im->options;
    VG_TRY(
        check_length(scope, im, s, o->epoch > 0 ? round(o->epoch * signal->rate) : (double)signal->samples));
    size_t rows = (size_t)signal->channels, length = (size_t)im->trials.samples;
    double step = o->step > 0 ? o->step * signal->rate : (double)length,
           start = s->recording.segments[s->segment].start;
    if (step < 1)
        return vg_bad_usage(scope, "--step %g is less than one sample", o->step);
    int64_t span = VG_MIN(signal->samples, (int64_t)VG_MAX(length, BLOCK_VALUES / rows)), held = 0,
            held_count = 0;
    float *block = NULL, *trial = NULL;
    VG_NEW(scope, block, rows * span);
    VG_NEW(scope, trial, rows * length);
    for (int64_t n = 0; round((double)n * step) + (double)length <= (double)signal->samples; n++) {
        int64_t first = llround((double)n * step);
        if (first + (int64_t)length > held + held_count) {
            held = first;
            held_count = VG_MIN(span, signal->samples - first);
            VG_TRY(signal->read(scope, signal, held, (int)held_count, block, (size_t)span));
        }
        for (size_t row = 0; row < rows; row++)
            memcpy(trial + row * length, block + row * span + (first - held), sizeof(float) * length);
        VG_TRY(vg_trials_append(scope, im->file, &im->trials, 1, trial));
        VG_TRY(add_trial(im, s, signal->rate > 0 ? start + (double)first / signal->rate : NAN));
    }
    return VG_OK;
}

static vg_status import_segment(vg_scope *parent, importer *im, const source *s) {
    VG_SCOPE(scope, parent);
    const vg_import_options *o = &im->options;
    const vg_signal *signal = NULL;
    VG_TRY(vg_selection_signal(scope, &s->selection, &s->recording.segments[s->segment], &signal));
    if (o->rate > 0)
        VG_TRY(vg_signal_resampled(scope, signal, o->rate, &signal));
    if (o->band[0] > 0 || o->band[1] > 0) {
        vg_fir fir;
        VG_TRY(vg_fir_band_pass(scope, signal->rate, o->band[0], o->band[1], &fir));
        VG_TRY(vg_signal_filtered(scope, signal, &fir, &signal));
    }
    return cut_windows(scope, im, s, signal);
}

static vg_status import_source(vg_scope *scope, importer *im, source *s) {
    const vg_import_options *o = &im->options;
    const vg_description *about = &im->trials.about;
    VG_TRY(vg_select_channels(scope, &s->recording, im->first_path ? &about->channels : im->request->channels,
                              o->channels, &s->selection));
    if (!im->first_path)
        VG_TRY(describe_output(im, s));
    if (!(s->selection.rate > 0) && (o->rate > 0 || o->epoch > 0 || o->band[0] > 0 || o->band[1] > 0))
        return vg_fail(scope, "it does not give its sampling rate, which --rate, --band and --epoch need; "
                              "add the attribute sfreq");
    if (o->rate == 0 && fabs(s->selection.rate - about->sfreq) > 1e-6 * about->sfreq)
        return vg_fail(scope, "it is sampled at %g Hz, and %s at %g Hz; bring them to one rate with --rate",
                       s->selection.rate, im->first_path, about->sfreq);
    if (strcmp(unit_of(s), about->unit) != 0)
        return vg_fail(scope, "its unit is %s, and that of %s is %s; import them apart", unit_of(s),
                       im->first_path, about->unit);
    int before = im->trials.count;
    for (; s->segment < s->recording.segment_count; s->segment++)
        VG_TRY(import_segment(scope, im, s));
    vg_names flat = {0};
    for (int i = 0; i < about->channels.count; i++)
        if (!s->selection.varied[i])
            VG_TRY(vg_names_add(scope, &flat, about->channels.items[i]));
    if (im->trials.count == before)
        vg_warn(scope, "%s gave no trial: no unbroken stretch of it lasts %g s", s->input->path, o->epoch);
    else if (flat.count)
        vg_warn(scope, "%s: flat channel %s; leave it out with --channels", s->input->path,
                vg_names_list(&flat).text);
    return VG_OK;
}

static vg_status import_file(importer *im, const vg_input *input) {
    VG_SCOPE(scope, im->scope);
    source s = {.input = input};
    VG_TRY(vg_check_distinct(scope, input->path, im->file->path));
    VG_TRY(vg_recording_open(scope, input->path, &im->request->reading, &s.recording));
    VG_TRY(settle_options(scope, &im->options, s.recording.epoched));
    return vg_failed_in(scope, import_source(scope, im, &s), input->path);
}

vg_status vg_import_files(vg_scope *parent, const char *const *arguments, size_t count, const char *output,
                          const vg_import_request *request) {
    VG_SCOPE(scope, parent);
    importer im = {.scope = scope, .request = request, .options = *request->reading.options};
    vg_inputs inputs;
    for (size_t i = 0; i < count; i++)
        VG_TRY(vg_check_distinct(scope, arguments[i], output));
    VG_TRY(vg_inputs_expand(scope, arguments, count, &inputs));
    VG_TRY(vg_h5_create(scope, output, &im.file));
    for (int i = 0; i < inputs.count; i++) {
        VG_TRY(vg_progress(scope, "importing", inputs.items[i].name, (double)i / inputs.count));
        VG_TRY(import_file(&im, &inputs.items[i]));
    }
    if (!im.trials.count)
        return vg_fail(scope, "no trial could be cut; choose an --epoch shorter than the recordings");
    if (!im.keeps_class_order)
        VG_TRY(vg_column_sort(scope, &im.labels));
    im.trials.y = im.labels.index;
    im.trials.about.classes = im.labels.values;
    VG_TRY(vg_trials_finish(scope, im.file, &im.trials));
    const char *summary = NULL;
    VG_TRY(vg_trials_summary(scope, &im.trials, &summary));
    if (request->shown_as)
        vg_result(scope, "%s: %s", request->shown_as, summary);
    return VG_OK;
}
