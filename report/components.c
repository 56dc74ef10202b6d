/* A picture of what ICA removed from one recording: each component's scalp map and time course. */
#include "dsp/spline.h"
#include "report/canvas.h"
#include "report/report.h"

enum { GRID = 150, ROW_HEIGHT = 190, TOP = 120, TRACE_LEFT = 250, TRACE_WIDTH = 900, SHOWN_SECONDS = 20 };
/* The map's rim, as an angle down from the top of the head. */
static const double RIM = 0.62 * VG_PI;

static vg_colour blue_white_red(double share) {
    return vg_colour_between((vg_colour[]){0x1f5fa8, 0x92c1de, 0xf7f7f7, 0xf2a582, 0xb5232b}, 5, share);
}

/* Pixel i of the map as a direction: nose up, left ear on the left. Zero outside the rim. */
static vg_point direction_at(int i) {
    int row = i / GRID, column = i % GRID;
    double x = (2 * column + 1.0) / GRID - 1, y = 1 - (2 * row + 1.0) / GRID, radius = hypot(x, y);
    return radius > 1 ? (vg_point){0}
                      : (vg_point){x / radius * sin(radius * RIM), y / radius * sin(radius * RIM),
                                   cos(radius * RIM)};
}

typedef struct {
    vg_point *directions;
    int *channels, count; /* the EEG channels that have a position */
    double *weights;      /* [pixel, count] */
} scalp;

static vg_status open_scalp(vg_scope *scope, const vg_cleaning *c, scalp *s) {
    vg_point *pixels = NULL;
    VG_NEW(scope, s->directions, c->eeg_count);
    VG_NEW(scope, s->channels, c->eeg_count);
    VG_NEW(scope, pixels, GRID * GRID);
    for (int i = 0; i < c->eeg_count; i++) {
        s->directions[s->count] = c->directions[i];
        s->channels[s->count] = i;
        s->count += vg_length(c->directions[i]) > 0;
    }
    for (int i = 0; i < GRID * GRID; i++)
        pixels[i] = direction_at(i);
    return vg_spline_weights(scope, s->directions, s->count, pixels, GRID * GRID, &s->weights);
}

static void draw_map(vg_canvas *canvas, const scalp *s, const double *map, double peak, double left,
                     double top) {
    double radius = GRID / 2.0, x = left + radius, y = top + radius;
    vg_disc(canvas, x, top - 2, 9, VG_GREY); /* the nose */
    vg_disc(canvas, x, y, radius + 2, VG_GREY);
    for (int i = 0; i < GRID * GRID; i++) {
        double value = 0;
        int row = i / GRID;
        for (int j = 0; j < s->count; j++)
            value += s->weights[(size_t)i * s->count + j] * map[s->channels[j]];
        if (vg_length(direction_at(i)) > 0)
            vg_fill(canvas, left + i % GRID, top + row, 1, 1, blue_white_red(0.5 + value / peak / 2));
    }
    for (const vg_point *d = s->directions; d < s->directions + s->count; d++) {
        double reach = radius * fmin(1, acos(d->z) / RIM) / fmax(1e-9, hypot(d->x, d->y));
        vg_disc(canvas, x + reach * d->x, y - reach * d->y, 1.4, VG_INK);
    }
}

/* Each pixel column spans its samples' range. Returns the largest magnitude. */
static double draw_trace(vg_canvas *canvas, const float *course, int samples, double gain, double middle,
                         double half) {
    double largest = 1e-30;
    for (int t = 0; t < samples; t++)
        largest = VG_MAX(largest, fabs(gain * course[t]));
    for (int64_t column = 0; column < TRACE_WIDTH; column++) {
        double low = INFINITY, high = -INFINITY;
        for (int64_t t = column * (samples - 1) / TRACE_WIDTH;
             t <= (column + 1) * (samples - 1) / TRACE_WIDTH; t++) {
            low = VG_MIN(low, gain * course[t] / largest);
            high = VG_MAX(high, gain * course[t] / largest);
        }
        vg_fill(canvas, (double)(TRACE_LEFT + column), middle - half * high - 0.7, 1,
                half * (high - low) + 1.4, VG_BLUE);
    }
    return largest;
}

vg_status vg_draw_components(vg_scope *parent, const vg_cleaning *c, const char *recording,
                             const char *folder, const char *name) {
    VG_SCOPE(scope, parent);
    vg_canvas canvas;
    scalp s = {0};
    const char *text = NULL;
    int samples = (int)fmin(c->samples, SHOWN_SECONDS * c->rate);
    double bottom = TOP + c->removed_count * ROW_HEIGHT, width = TRACE_LEFT + TRACE_WIDTH + 2 * VG_MARGIN;
    VG_TRY(open_scalp(scope, c, &s));
    VG_TRY(vg_canvas_open(scope, &canvas));
    VG_TRY(vg_canvas_size(&canvas, width, bottom + VG_AXIS_HEIGHT));
    VG_SET(text, vg_format(scope, "Removed from %s", recording));
    vg_text(&canvas, VG_MARGIN, 42, vg_fit_text(&canvas, text, VG_TITLE_SIZE, width - 2 * VG_MARGIN).text,
            (vg_style){VG_TITLE_SIZE, .colour = VG_INK});
    VG_SET(text,
           vg_format(
               scope,
               "%d of %d independent components. Maps: nose up, red at the peak, blue of the opposite sign.",
               c->removed_count, c->component_count));
    vg_text(&canvas, VG_MARGIN, 80, text, (vg_style){VG_SMALL_SIZE, .colour = VG_GREY});
    vg_axis axis = vg_axis_over(TRACE_LEFT, TRACE_WIDTH, 0, samples / c->rate);
    axis.high = samples / c->rate;
    vg_draw_axis(&canvas, &axis, TOP, bottom, "seconds, from the start of the data that ICA saw");
    for (int k = 0; k < c->removed_count; k++) {
        const vg_component *component = &c->removed[k];
        double top = TOP + k * ROW_HEIGHT;
        int peak = 0;
        for (int i = 1; i < c->eeg_count; i++)
            peak = fabs(component->map[i]) > fabs(component->map[peak]) ? i : peak;
        draw_map(&canvas, &s, component->map, component->map[peak], 2 * VG_MARGIN, top + 20);
        double largest = draw_trace(&canvas, component->course, samples, component->map[peak], top + 108, 70);
        VG_SET(text,
               vg_format(scope, "%s, %.1f %% of the variance; up to %.3g%s here at %.40s", component->kind,
                         100 * component->share, largest,
                         c->selection->recording->channels[c->selection->index[c->eeg[peak]]].microvolts > 0
                             ? " \xc2\xb5V"
                             : "",
                         c->selection->names.items[c->eeg[peak]]));
        vg_text(&canvas, TRACE_LEFT + 8, top + 16, text, (vg_style){VG_SMALL_SIZE, .colour = VG_INK});
    }
    return vg_canvas_save(&canvas, folder, name);
}
