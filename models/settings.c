/* A method's own choices, as given with --set; declared in model.h. */
#include "models/model.h"

#include <math.h>
#include <string.h>

vg_status vg_parse_settings(vg_scope *parent, const char *owner, const vg_setting *table, const char *text,
                            json_t **settings) {
    VG_SET(*settings, vg_json_own(parent, json_object()));
    VG_SCOPE(scope, parent);
    vg_names known = {0}, given = {0};
    for (; table->name; table++) {
        const char *usual = NULL;
        VG_TRY(vg_json_set(scope, *settings, table->name, json_string(table->usual)));
        VG_SET(usual, vg_format(scope, "%s=%s", table->name, table->usual));
        VG_TRY(vg_names_add(scope, &known, usual));
    }
    if (text)
        VG_TRY(vg_names_split(scope, text, ',', &given));
    for (int i = 0; i < given.count; i++) {
        const char *equals = strchr(given.items[i], '='), *name = "";
        if (equals)
            VG_SET(name, vg_format(scope, "%.*s", (int)(equals - given.items[i]), given.items[i]));
        if (!equals || !json_object_get(*settings, name))
            return vg_bad_usage(scope, "--set cannot take '%s'; the settings of %s are %s", given.items[i],
                                owner, known.count ? vg_names_list(&known).text : "none");
        VG_TRY(vg_json_set(scope, *settings, name, vg_json_text(equals + 1)));
    }
    return VG_OK;
}

vg_status vg_setting_number(vg_scope *scope, const json_t *settings, const char *name, double low,
                            double high, double *value) {
    const char *text = vg_json_get_text(settings, name, "");
    if (!vg_parse_double(text, value) || !(*value >= low && *value <= high))
        return vg_bad_usage(scope, "--set %s needs a number from %g to %g, not '%s'", name, low, high, text);
    return VG_OK;
}

vg_status vg_setting_int(vg_scope *scope, const json_t *settings, const char *name, int low, int high,
                         int *value) {
    const char *text = vg_json_get_text(settings, name, "");
    if (!vg_parse_int(text, value) || *value < low || *value > high)
        return vg_bad_usage(scope, "--set %s needs a whole number from %d to %d, not '%s'", name, low, high,
                            text);
    return VG_OK;
}

vg_status vg_setting_choice(vg_scope *scope, const json_t *settings, const char *name,
                            const char *const *choices, int *index) {
    char option[64];
    snprintf(option, sizeof option, "--set %s", name);
    return vg_choose(scope, option, vg_json_get_text(settings, name, ""), choices, index);
}

vg_status vg_setting_numbers(vg_scope *parent, const json_t *settings, const char *name, int count,
                             double *values) {
    VG_SCOPE(scope, parent);
    const char *text = vg_json_get_text(settings, name, "");
    vg_names parts;
    VG_TRY(vg_names_split(scope, text, ':', &parts));
    for (int i = 0; i < count; i++)
        if (parts.count != count || !vg_parse_double(parts.items[i], &values[i]) || !(fabs(values[i]) < 1e6))
            return vg_bad_usage(scope, "--set %s needs %d numbers with colons between them, not '%s'", name,
                                count, text);
    return VG_OK;
}

vg_status vg_epoch_start(vg_scope *scope, const json_t *settings, const vg_description *about,
                         double *start) {
    *start = vg_json_get_number(vg_find_step(about, "events"), "from", NAN);
    if (about->sfreq > 0)
        *start = round(*start * about->sfreq) / about->sfreq;
    return *vg_json_get_text(settings, "start", "")
               ? vg_setting_number(scope, settings, "start", -1e3, 1e3, start)
               : VG_OK;
}
