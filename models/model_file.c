/* The model file, whose layout docs/files.md gives; declared in model.h. */
#include "models/model.h"

#include <math.h>
#include <string.h>

enum { FORMAT_VERSION = 1, MOST_VALUES = 1 << 28 };

vg_status vg_keep(vg_scope *scope, vg_model *model, const char *name, vg_matrix matrix) {
    VG_APPEND(scope, model->parameters, model->parameter_count, (vg_parameter){name, matrix});
    return VG_OK;
}

vg_status vg_keep_number(vg_scope *scope, vg_model *model, const char *name, double value) {
    vg_matrix one;
    VG_TRY(vg_matrix_new(scope, 1, 1, &one));
    *one.values = value;
    return vg_keep(scope, model, name, one);
}

vg_status vg_recall(vg_scope *scope, const vg_model *model, const char *name, int rows, int columns,
                    vg_matrix *matrix) {
    for (int i = 0; i < model->parameter_count; i++) {
        *matrix = model->parameters[i].matrix;
        if (strcmp(model->parameters[i].name, name) == 0 && (rows < 0 || matrix->rows == rows) &&
            (columns < 0 || matrix->columns == columns))
            return VG_OK;
    }
    return vg_fail(scope, "the model file is damaged: parameters/%s is missing or of the wrong size", name);
}

vg_status vg_model_save(vg_scope *parent, const vg_model *model, const char *path) {
    VG_SCOPE(scope, parent);
    vg_h5 *file = NULL;
    const char *text = NULL;
    VG_TRY(vg_h5_create(scope, path, &file));
    VG_TRY(vg_h5_write_format(scope, file, "model", FORMAT_VERSION));
    VG_TRY(vg_h5_write_text(scope, file, "@model", model->type->name));
    VG_TRY(vg_h5_write_text(scope, file, "@recipe", model->recipe));
    VG_TRY(vg_json_dump(scope, model->settings, false, &text));
    VG_TRY(vg_h5_write_text(scope, file, "@settings", text));
    VG_TRY(vg_h5_write(scope, file, "@input_shape", VG_H5_INT, 1, (size_t[]){2},
                       (int[]){model->rows, model->samples}));
    VG_TRY(vg_h5_write(scope, file, "@reshaped", VG_H5_INT, 0, NULL, &(int){model->reshaped}));
    VG_TRY(vg_h5_write(scope, file, "@aligned", VG_H5_INT, 0, NULL, &(int){model->aligned}));
    VG_TRY(vg_description_write(scope, file, &model->about));
    for (int i = 0; i < model->parameter_count; i++) {
        vg_matrix m = model->parameters[i].matrix;
        VG_SET(text, vg_path(scope, "parameters", model->parameters[i].name));
        VG_TRY(vg_h5_write(scope, file, text, VG_H5_DOUBLE, 2, (size_t[]){(size_t)m.rows, (size_t)m.columns},
                           m.values));
    }
    if (model->type->family->save)
        VG_TRY(model->type->family->save(scope, file, model));
    return vg_h5_commit(scope, file);
}

bool vg_is_model_file(vg_scope *parent, const char *path) {
    VG_SCOPE(scope, parent);
    vg_h5 *file = NULL;
    return vg_h5_is(path) && vg_h5_open(scope, path, &file) == VG_OK && vg_h5_has(file, "@vigil_file") &&
           vg_h5_has(file, "@model");
}

static vg_status read_parameters(vg_scope *scope, const vg_h5 *file, vg_model *model) {
    vg_names names = {0};
    if (vg_h5_has(file, "parameters"))
        VG_TRY(vg_h5_list(scope, file, "parameters", &names));
    for (int i = 0; i < names.count; i++) {
        const char *name = NULL;
        vg_h5_shape shape;
        vg_matrix matrix;
        VG_SET(name, vg_path(scope, "parameters", names.items[i]));
        VG_TRY(vg_h5_describe(scope, file, name, &shape));
        if (shape.rank != 2 || !shape.count || shape.count > MOST_VALUES)
            return vg_fail(scope, "%s is damaged: %s is not a matrix", file->path, name);
        VG_TRY(vg_matrix_new(scope, (int)shape.dims[0], (int)shape.dims[1], &matrix));
        VG_TRY(vg_h5_read(scope, file, name, VG_H5_DOUBLE, shape.count, matrix.values));
        VG_TRY(vg_keep(scope, model, names.items[i], matrix));
    }
    return VG_OK;
}

/* Over the usual values, so that a setting added since keeps its default. */
static vg_status read_settings(vg_scope *scope, const vg_h5 *file, vg_model *model) {
    const char *text = "{}";
    json_t *stored = NULL;
    VG_TRY(vg_h5_read_text(scope, file, "@settings", &text));
    VG_TRY(vg_json_parse(scope, text, file->path, &stored));
    VG_TRY(vg_parse_settings(scope, "", model->type->settings, NULL, &model->settings));
    return json_object_update(model->settings, stored) == 0
               ? VG_OK
               : vg_fail(scope, "%s has damaged settings", file->path);
}

vg_status vg_model_load(vg_scope *scope, const char *path, vg_model *model) {
    VG_SCOPE(reading, scope);
    vg_h5 *file = NULL;
    const char *name = "";
    int shape[2] = {0};
    double reshaped = 0, aligned = 0;
    *model = (vg_model){.recipe = ""};
    VG_TRY(vg_h5_open(reading, path, &file));
    VG_TRY(vg_h5_check_format(scope, file, "model", FORMAT_VERSION));
    VG_TRY(vg_h5_read_text(scope, file, "@model", &name));
    if (vg_find_model_type(scope, name, &model->type) != VG_OK)
        return vg_fail(scope, "%s holds no model of a kind that this vigil knows ('%s')", path, name);
    VG_TRY(vg_h5_read_text(scope, file, "@recipe", &model->recipe));
    VG_TRY(vg_h5_read(scope, file, "@input_shape", VG_H5_INT, 2, shape));
    VG_TRY(vg_h5_read_number(scope, file, "@reshaped", &reshaped));
    VG_TRY(vg_h5_read_number(scope, file, "@aligned", &aligned));
    if (shape[0] < 1 || shape[0] > 1 << 16 || shape[1] < 1)
        return vg_fail(scope, "%s is damaged: its input is %d x %d", path, shape[0], shape[1]);
    model->rows = shape[0];
    model->samples = shape[1];
    model->reshaped = reshaped != 0;
    model->aligned = aligned != 0;
    model->robust = strcmp(model->recipe, "robust") == 0;
    VG_TRY(vg_description_read(scope, file, model->rows, &model->about));
    VG_TRY(read_settings(scope, file, model));
    VG_TRY(read_parameters(scope, file, model));
    return model->type->family->load(scope, file, model);
}
