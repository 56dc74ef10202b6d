#include "datasets/recording.h"

#include "datasets/channels.h"

#include <string.h>

typedef vg_status reader_fn(vg_scope *, const vg_reading *, vg_recording *);

static const struct {
    const char *ending;
    reader_fn *read;
} readers[] = {{".edf", vg_read_edf},    {".bdf", vg_read_edf},       {".rec", vg_read_edf},
               {".mat", vg_read_matlab}, {".h5", vg_read_trial_file}, {".hdf5", vg_read_trial_file}};

static reader_fn *reader_for(const char *name) {
    for (size_t i = 0; i < VG_COUNT(readers); i++)
        if (vg_ends_with(name, readers[i].ending))
            return readers[i].read;
    return NULL;
}

bool vg_is_recording_name(const char *name) {
    return reader_for(name) != NULL;
}

vg_status vg_recording_open(vg_scope *scope, const char *path, const vg_reading *how,
                            vg_recording *recording) {
    *recording = (vg_recording){.path = path, .about = {.named_channels = true, .unit = "uV"}};
    VG_SET(recording->about.steps, vg_json_own(scope, json_array()));
    reader_fn *read = vg_is_trial_file(scope, path) ? vg_read_trial_file : reader_for(path);
    if (!vg_exists(path))
        return vg_fail(scope, "%s does not exist", path);
    if (!read)
        return vg_fail(scope,
                       "%s: vigil does not know this kind of file; it reads EDF, BDF, HDF5 trial files and "
                       "the thesis's .mat files",
                       path);
    return read(scope, how, recording);
}

vg_status vg_recording_set_channels(vg_scope *scope, vg_recording *recording, int64_t count) {
    if (count < 0 || count > VG_MOST_CHANNELS)
        return vg_fail(scope,
                       "%s claims %lld channels, and the limit is %d; the header is damaged, or its axes are "
                       "not as taken",
                       recording->path, (long long)count, VG_MOST_CHANNELS);
    VG_NEW(scope, recording->channels, count);
    for (int i = 0; i < count; i++)
        recording->channels[i].unit = "";
    return VG_OK;
}

vg_status vg_recording_set_segments(vg_scope *scope, vg_recording *recording, int64_t epochs,
                                    int64_t samples) {
    if (epochs < 1 || samples < 1)
        return vg_fail(scope, "%s holds no samples: it is empty or cut off", recording->path);
    if (epochs > VG_MOST_EVENTS || samples > VG_MOST_SAMPLES / epochs)
        return vg_fail(
            scope,
            "%s claims %lld epochs of %lld samples, past the limit of %d epochs or %lld samples in all",
            recording->path, (long long)epochs, (long long)samples, VG_MOST_EVENTS,
            (long long)VG_MOST_SAMPLES);
    recording->segment_count = (int)epochs;
    VG_NEW(scope, recording->segments, epochs);
    double rate = recording->about.sfreq > 0 ? recording->about.sfreq : 1;
    for (int64_t i = 0; i < epochs; i++)
        recording->segments[i] = (vg_segment){i * samples, samples, (double)(i * samples) / rate};
    return VG_OK;
}

vg_status vg_recording_add_event(vg_scope *scope, vg_recording *recording, vg_event event) {
    if (recording->event_count == VG_MOST_EVENTS)
        return vg_fail(scope, "%s has more than %d events, which is the limit", recording->path,
                       VG_MOST_EVENTS);
    VG_APPEND(scope, recording->events, recording->event_count, event);
    return VG_OK;
}

void vg_channel_set_unit(vg_channel *channel, const char *unit) {
    channel->unit = unit;
    channel->microvolts = vg_microvolts_in(unit);
}
