/* Rankings of regions and features, and their pictures. */
#include "dsp/statistics.h"
#include "report/canvas.h"
#include "report/report.h"
#include "study/run_folder.h"

#include <math.h>
#include <string.h>

enum { SHOWN = 20, SAID = 5, ROW_HEIGHT = 40, PLOT_WIDTH = 800, PLOT_TOP = 110, LONGEST_NAME = 480 };

typedef struct {
    const char *run, *class_name, *subtitle;
    vg_h5 *file;
    vg_description about;
    int trials, rows, samples;
    double *mean, *mean_abs; /* [row, sample] */
    double *row_abs;         /* each row's mean of mean_abs */
    int *row_order;
} rankings;

static vg_status read_rankings(vg_scope *scope, const char *path, const json_t *results, rankings *r) {
    vg_h5_shape shape;
    double draws = 0;
    VG_TRY(vg_h5_open(scope, path, &r->file));
    VG_TRY(vg_h5_check_format(scope, r->file, "shap", 1));
    VG_TRY(vg_h5_describe(scope, r->file, "values", &shape));
    if (shape.rank != 3 || !shape.count || shape.dims[0] > INT32_MAX ||
        shape.count / shape.dims[0] > INT32_MAX)
        return vg_fail(scope, "%s is damaged; make it again with `vigil explain`", path);
    r->trials = (int)shape.dims[0];
    r->rows = (int)shape.dims[1];
    r->samples = (int)shape.dims[2];
    size_t size = (size_t)r->rows * r->samples;
    VG_TRY(vg_description_read(scope, r->file, r->rows, &r->about));
    VG_TRY(vg_h5_read_text(scope, r->file, "@class", &r->class_name));
    VG_TRY(vg_h5_read_number(scope, r->file, "@draws", &draws));
    VG_NEW(scope, r->mean, size);
    VG_NEW(scope, r->mean_abs, size);
    VG_NEW(scope, r->row_abs, r->rows);
    VG_TRY(vg_h5_read(scope, r->file, "mean", VG_H5_DOUBLE, size, r->mean));
    VG_TRY(vg_h5_read(scope, r->file, "mean_abs", VG_H5_DOUBLE, size, r->mean_abs));
    for (size_t row = 0; row < (size_t)r->rows; row++)
        r->row_abs[row] = vg_mean(r->mean_abs + row * r->samples, (size_t)r->samples);
    VG_SET(r->subtitle,
           vg_format(scope, "%s%d trials, %.0f draws each%s", vg_data_caveat(results), r->trials, draws,
                     json_is_false(json_object_get(results, "learned"))
                         ? "; the model is at chance, so this ranking means nothing"
                         : ""));
    return vg_rank_order(scope, r->row_abs, r->rows, &r->row_order);
}

static vg_status write_regions(vg_scope *scope, const rankings *r) {
    vg_buffer *csv = NULL;
    double total = vg_mean(r->row_abs, (size_t)r->rows) * r->rows;
    VG_TRY(vg_buffer_open(scope, &csv));
    vg_print(csv, "rank,region,mean_abs_shap,mean_shap,share,number\n");
    for (int rank = 0; rank < r->rows; rank++) {
        int row = r->row_order[rank];
        vg_print(csv, "%d,", rank + 1);
        vg_print_cell(csv, "", r->about.channels.items[row]);
        vg_print(csv, ",%.7g,%.7g,%.5g,%d\n", r->row_abs[row],
                 vg_mean(r->mean + (size_t)row * r->samples, (size_t)r->samples),
                 total > 0 ? r->row_abs[row] / total : 0, row + 1);
    }
    return vg_write_buffer(scope, r->run, "shap_regions.csv", csv);
}

static vg_status write_features(vg_scope *scope, const rankings *r) {
    vg_buffer *csv = NULL;
    int *order = NULL;
    VG_TRY(vg_buffer_open(scope, &csv));
    VG_TRY(vg_rank_order(scope, r->mean_abs, r->rows * r->samples, &order));
    vg_print(csv, "rank,region,sample,mean_abs_shap,mean_shap,number,seconds\n");
    for (int rank = 0; rank < r->rows * r->samples; rank++) {
        int feature = order[rank], row = feature / r->samples, sample = feature % r->samples;
        vg_print(csv, "%d,", rank + 1);
        vg_print_cell(csv, "", r->about.channels.items[row]);
        vg_print(csv, r->about.sfreq > 0 ? ",%d,%.7g,%.7g,%d,%.6g\n" : ",%d,%.7g,%.7g,%d,\n", sample,
                 r->mean_abs[feature], r->mean[feature], row + 1, sample / fmax(r->about.sfreq, 1e-300));
    }
    return vg_write_buffer(scope, r->run, "shap_features.csv", csv);
}

/* The frame that both pictures share: titles, a name on each row, and an axis under them. */
static vg_status draw_frame(vg_canvas *canvas, const rankings *r, const char *title, const vg_names *names,
                            double low, double high, const char *axis_title, vg_axis *axis) {
    double left = 0, bottom = PLOT_TOP + names->count * ROW_HEIGHT;
    for (int i = 0; i < names->count; i++)
        left = fmax(left, fmin(LONGEST_NAME, vg_text_width(canvas, names->items[i], VG_LABEL_SIZE)));
    *axis = vg_axis_over(VG_MARGIN + left + 16, PLOT_WIDTH, low, high);
    VG_TRY(vg_canvas_size(canvas, axis->left + PLOT_WIDTH + VG_MARGIN + VG_COLOUR_BAR_WIDTH,
                          bottom + VG_AXIS_HEIGHT));
    vg_text(canvas, VG_MARGIN, 42, title, (vg_style){VG_TITLE_SIZE, .colour = VG_INK});
    vg_text(canvas, VG_MARGIN, 80, r->subtitle, (vg_style){VG_SMALL_SIZE, .colour = VG_GREY});
    for (int i = 0; i < names->count; i++)
        vg_text(canvas, axis->left - 16, PLOT_TOP + (i + 0.5) * ROW_HEIGHT,
                vg_fit_text(canvas, names->items[i], VG_LABEL_SIZE, LONGEST_NAME).text,
                (vg_style){VG_LABEL_SIZE, VG_INK, .anchor = 1});
    vg_draw_axis(canvas, axis, PLOT_TOP, bottom, axis_title);
    return VG_OK;
}

static vg_status draw_regions(vg_scope *scope, const rankings *r) {
    vg_canvas canvas;
    vg_names names = {0};
    vg_axis axis;
    const char *axis_title = NULL;
    VG_TRY(vg_canvas_open(scope, &canvas));
    for (int i = 0; i < VG_MIN(SHOWN, r->rows); i++)
        VG_TRY(vg_names_add(scope, &names, r->about.channels.items[r->row_order[i]]));
    VG_SET(axis_title, vg_format(scope, "mean |SHAP value| of one sample, for p(%s)", r->class_name));
    VG_TRY(draw_frame(&canvas, r, r->about.regions ? "Leading regions" : "Leading channels", &names, 0,
                      r->row_abs[r->row_order[0]], axis_title, &axis));
    for (int i = 0; i < names.count; i++) {
        double zero = vg_axis_place(&axis, 0), end = vg_axis_place(&axis, r->row_abs[r->row_order[i]]);
        vg_fill(&canvas, zero, PLOT_TOP + (i + 0.18) * ROW_HEIGHT, end - zero, 0.64 * ROW_HEIGHT, VG_BLUE);
    }
    names.count = VG_MIN(names.count, SAID);
    vg_result(scope, "leading %s: %s", r->about.regions ? "regions" : "channels", vg_names_list(&names).text);
    return vg_canvas_save(&canvas, r->run, "shap_regions.png");
}

/* One feature's trials: dots that would overlap spread up and down. Colour is the input's rank. */
static vg_status draw_swarm(vg_canvas *canvas, const vg_axis *axis, double y, const double *values,
                            const double *inputs, int count, size_t stride) {
    enum { BINS = 110 };
    VG_SCOPE(scope, canvas->scope);
    double *shade = NULL, radius = count > 300 ? 3 : 4.5;
    int *order = NULL, *bin = NULL, crowd[BINS + 1] = {0}, placed[BINS + 1] = {0}, most = 1;
    VG_NEW(scope, shade, count);
    VG_NEW(scope, bin, count);
    for (int i = 0; i < count; i++) {
        shade[i] = inputs[i * stride];
        bin[i] = (int)fmin(
            BINS, fmax(0, BINS * (vg_axis_place(axis, values[i * stride]) - axis->left) / axis->width));
        crowd[bin[i]]++;
        most = VG_MAX(most, crowd[bin[i]]);
    }
    VG_TRY(vg_rank_order(scope, shade, count, &order));
    for (int rank = 0; rank < count; rank++)
        shade[order[rank]] = 1 - (rank + 0.5) / count;
    double spacing = fmin(1.4 * radius, (ROW_HEIGHT - 2 * radius - 4) / most);
    for (int i = 0; i < count; i++) {
        int nth = placed[bin[i]]++, layer = nth % 2 ? (nth + 1) / 2 : -nth / 2;
        vg_disc(canvas, vg_axis_place(axis, values[i * stride]), y + layer * spacing, radius,
                vg_blue_to_red(shade[i]));
    }
    return VG_OK;
}

static vg_status draw_beeswarm(vg_scope *scope, const rankings *r) {
    size_t top = (size_t)VG_MIN(SHOWN, r->rows * r->samples), count = top * r->trials;
    int features[SHOWN];
    double *values = NULL, *inputs = NULL, low = 0, high = 0;
    VG_NEW(scope, values, count);
    VG_NEW(scope, inputs, count);
    VG_TRY(vg_h5_read(scope, r->file, "top/feature", VG_H5_INT, top, features));
    VG_TRY(vg_h5_read(scope, r->file, "top/values", VG_H5_DOUBLE, count, values));
    VG_TRY(vg_h5_read(scope, r->file, "top/inputs", VG_H5_DOUBLE, count, inputs));
    for (size_t i = 0; i < count; i++) {
        low = fmin(low, values[i]);
        high = fmax(high, values[i]);
    }
    vg_names names = {0};
    const char *text = NULL;
    for (size_t f = 0; f < top; f++) {
        if (features[f] < 0 || features[f] >= r->rows * r->samples)
            return vg_fail(scope, "%s is damaged; make it again with `vigil explain`", r->file->path);
        VG_SET(text, vg_format(scope, "%s, sample %d", r->about.channels.items[features[f] / r->samples],
                               features[f] % r->samples));
        VG_TRY(vg_names_add(scope, &names, text));
    }
    vg_canvas canvas;
    vg_axis axis;
    VG_TRY(vg_canvas_open(scope, &canvas));
    VG_SET(text, vg_format(scope, "SHAP value: change in p(%s)", r->class_name));
    VG_TRY(draw_frame(&canvas, r, "Leading features, by mean |SHAP value| over all folds", &names, low, high,
                      text, &axis));
    for (size_t f = 0; f < top; f++)
        VG_TRY(draw_swarm(&canvas, &axis, PLOT_TOP + ((double)f + 0.5) * ROW_HEIGHT, values + f, inputs + f,
                          r->trials, top));
    vg_colour_bar(&canvas, axis.left + axis.width + VG_MARGIN, PLOT_TOP, (double)top * ROW_HEIGHT,
                  vg_blue_to_red, "low", "high", "the feature's value, among these trials");
    return vg_canvas_save(&canvas, r->run, "shap_beeswarm.png");
}

vg_status vg_report_shap(vg_scope *parent, const char *run) {
    VG_SCOPE(scope, parent);
    rankings r = {.run = run, .class_name = ""};
    json_t *results = NULL;
    const char *path = NULL;
    VG_SET(path, vg_path(scope, run, "shap.h5"));
    if (!vg_exists(path))
        return VG_OK;
    VG_TRY(vg_run_read(scope, run, "results.json", &results));
    VG_TRY(read_rankings(scope, path, results, &r));
    VG_TRY(write_regions(scope, &r));
    VG_TRY(write_features(scope, &r));
    VG_TRY(draw_regions(scope, &r));
    VG_TRY(draw_beeswarm(scope, &r));
    if (json_is_false(json_object_get(results, "learned")))
        vg_warn(scope, "the model scores at chance, so its SHAP ranking says nothing about the brain");
    return VG_OK;
}
