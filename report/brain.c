/* A value for each of the template's regions, on views of the cortex and as a NIfTI-1 volume; declared in
 * shap.h. Both use the 5 mm lattice of sources, in MNI space. */
#include "base/files.h"
#include "report/shap.h"
#include "sloreta/template.h"

#include <string.h>

enum {
    SPACING = 5,
    CELLS = 41,
    HALF = CELLS / 2,
    CELL = 10,
    PANEL = CELLS * CELL,
    ACROSS = 3,
    NAMED = 6,
    LINE = 30
};
static const double MIDDLE[3] = {0, -15, 15}; /* of the lattice, mm */

typedef struct {
    const char *name;
    int hemisphere;               /* the sign of x; 0 is both */
    int right[3], up[3], near[3]; /* the picture's axes, and the way to the eye */
} view;

static const view views[] = {{"left, from outside", -1, {0, -1, 0}, {0, 0, 1}, {-1, 0, 0}},
                             {"right, from outside", 1, {0, 1, 0}, {0, 0, 1}, {1, 0, 0}},
                             {"from above, nose up", 0, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                             {"left, from the midline", -1, {0, 1, 0}, {0, 0, 1}, {1, 0, 0}},
                             {"right, from the midline", 1, {0, -1, 0}, {0, 0, 1}, {-1, 0, 0}},
                             {"from below, left on the right", 0, {-1, 0, 0}, {0, 1, 0}, {0, 0, -1}}};

/* The lattice cell of a point along a direction. */
static int cell_along(vg_point p, const int way[3]) {
    double mm = way[0] * (p.x - MIDDLE[0]) + way[1] * (p.y - MIDDLE[1]) + way[2] * (p.z - MIDDLE[2]);
    return (int)fmin(CELLS - 2, fmax(1, HALF + round(mm / SPACING)));
}

typedef struct {
    int region[CELLS][CELLS]; /* the nearest one's, or -1 */
} sight;

static void look(const vg_sources *sources, const view *v, sight *s) {
    int depth[CELLS][CELLS] = {{0}};
    memset(s->region, -1, sizeof s->region);
    for (int i = 0; i < sources->count; i++) {
        vg_point p = sources->positions[i];
        int row = CELLS - 1 - cell_along(p, v->up), column = cell_along(p, v->right),
            near = cell_along(p, v->near);
        bool on_its_side = !v->hemisphere || vg_ends_with(sources->region_names.items[sources->region[i]],
                                                          v->hemisphere < 0 ? "_L" : "_R");
        if (on_its_side && near > depth[row][column]) {
            depth[row][column] = near;
            s->region[row][column] = sources->region[i];
        }
    }
}

/* At the region's visible cell that has most of the region around it. */
static void draw_rank(vg_canvas *canvas, const sight *s, int region, int rank, double left, double top) {
    int best = 6, at[2] = {0};
    for (int row = 2; row < CELLS - 2; row++)
        for (int column = 2; column < CELLS - 2; column++) {
            int around = 0;
            for (int i = 0; i < 25 && s->region[row][column] == region; i++)
                around += s->region[row + i / 5 - 2][column + i % 5 - 2] == region;
            if (around > best) {
                best = around;
                at[0] = row;
                at[1] = column;
            }
        }
    if (!at[0])
        return;
    vg_disc(canvas, left + (at[1] + 0.5) * CELL, top + (at[0] + 0.5) * CELL, 10, VG_WHITE);
    vg_text(canvas, left + (at[1] + 0.5) * CELL, top + (at[0] + 0.5) * CELL, (char[]){(char)('1' + rank), 0},
            (vg_style){18, VG_INK, .anchor = 0.5});
}

static void draw_view(vg_canvas *canvas, const sight *s, const double *shares, double left, double top) {
    for (int edges = 0; edges < 2; edges++)
        for (int row = 1; row < CELLS; row++)
            for (int column = 1; column < CELLS; column++) {
                int region = s->region[row][column];
                double x = left + column * CELL, y = top + row * CELL;
                if (!edges && region >= 0)
                    vg_fill(canvas, x, y, CELL, CELL, vg_blues(shares[region]));
                if (edges && region != s->region[row - 1][column])
                    vg_fill(canvas, x, y, CELL + 1, 1, VG_GREY);
                if (edges && region != s->region[row][column - 1])
                    vg_fill(canvas, x, y, 1, CELL + 1, VG_GREY);
            }
}

static vg_status draw_views(vg_scope *scope, const vg_rankings *r, const vg_sources *sources,
                            const int *row_of) {
    vg_figure figure = {r->folder, "shap_map", "Regions by mean |SHAP value|", r->subtitle};
    double low = r->row_abs[r->order[r->rows - 1]], high = r->row_abs[r->order[0]], *shares = NULL, top = 0;
    vg_canvas canvas;
    vg_buffer *csv = NULL;
    sight *s = NULL;
    char ends[2][32];
    VG_NEW(scope, s, 1);
    VG_NEW(scope, shares, r->rows);
    VG_TRY(vg_buffer_open(scope, &csv));
    vg_print(csv, "region,mean_abs_shap\n");
    for (int region = 0; region < r->rows; region++) {
        shares[region] = high > low ? (r->row_abs[row_of[region]] - low) / (high - low) : 0;
        vg_print(csv, "%s,%.7g\n", sources->region_names.items[region], r->row_abs[row_of[region]]);
    }
    VG_TRY(vg_canvas_open(scope, &canvas));
    VG_TRY(vg_figure_begin(&canvas, &figure, ACROSS * PANEL + 3 * VG_MARGIN + VG_COLOUR_BAR_WIDTH,
                           2 * PANEL + 3 * LINE + VG_MARGIN, &top));
    for (int i = 0; i < (int)VG_COUNT(views); i++) {
        int line = i / ACROSS;
        double x = VG_MARGIN + i % ACROSS * PANEL, y = top + line * PANEL;
        look(sources, &views[i], s);
        draw_view(&canvas, s, shares, x, y);
        vg_text(&canvas, x + PANEL / 2.0, y + PANEL + 2, views[i].name,
                (vg_style){VG_SMALL_SIZE, VG_GREY, .anchor = 0.5});
        for (int rank = 0; rank < NAMED; rank++)
            draw_rank(&canvas, s,
                      vg_names_find(&sources->region_names, r->about.channels.items[r->order[rank]]), rank, x,
                      y);
    }
    for (int rank = 0; rank < NAMED; rank++) {
        const char *name = NULL;
        int line = rank / ACROSS;
        VG_SET(name, vg_format(scope, "%d  %s", rank + 1, r->about.channels.items[r->order[rank]]));
        vg_text(&canvas, 2 * VG_MARGIN + rank % ACROSS * PANEL, top + 2 * PANEL + (line + 1.3) * LINE, name,
                (vg_style){VG_LABEL_SIZE, .colour = VG_INK});
    }
    snprintf(ends[0], sizeof ends[0], "%.2g", low);
    snprintf(ends[1], sizeof ends[1], "%.2g", high);
    vg_colour_bar(&canvas, 2 * VG_MARGIN + ACROSS * PANEL, top + VG_MARGIN, 2 * (PANEL - VG_MARGIN), vg_blues,
                  ends[0], ends[1], "mean |SHAP value| of one sample");
    return vg_figure_save(scope, &figure, &canvas, csv);
}

#define PUT(offset, type, ...) memcpy(bytes + (offset), (type[]){__VA_ARGS__}, sizeof((type[]){__VA_ARGS__}))

static vg_status write_volume(vg_scope *scope, const vg_rankings *r, const vg_sources *sources,
                              const int *row_of) {
    enum {
        HEADER = 348,
        DATA = 352,
        FLOAT32 = 16,
        MILLIMETRES = 2,
        MNI = 4,
        SIZE = DATA + sizeof(float) * CELLS * CELLS * CELLS
    };
    static const char description[] = "vigil: mean |SHAP value| of each region";
    const float x = (float)MIDDLE[0] - HALF * SPACING, y = (float)MIDDLE[1] - HALF * SPACING,
                z = (float)MIDDLE[2] - HALF * SPACING;
    char *bytes = NULL, *path = NULL;
    VG_NEW(scope, bytes, SIZE);
    PUT(0, int32_t, HEADER);
    PUT(40, int16_t, 3, CELLS, CELLS, CELLS, 1, 1, 1, 1);
    PUT(70, int16_t, FLOAT32, 32);
    PUT(76, float, 1, SPACING, SPACING, SPACING, 1, 1, 1, 1, DATA, 1,
        0); /* pixdim, then the data's offset and scaling */
    PUT(123, char, MILLIMETRES);
    memcpy(bytes + 148, description, sizeof description);
    PUT(252, int16_t, MNI, MNI);
    PUT(268, float, x, y, z, SPACING, 0, 0, x, 0, SPACING, 0, y, 0, 0, SPACING,
        z); /* the qform's offset, and the sform */
    PUT(344, char, 'n', '+', '1');
    for (int i = 0; i < sources->count; i++) {
        vg_point p = sources->positions[i];
        size_t voxel = cell_along(p, (int[]){1, 0, 0}) +
                       CELLS * (cell_along(p, (int[]){0, 1, 0}) + CELLS * cell_along(p, (int[]){0, 0, 1}));
        PUT(DATA + sizeof(float) * voxel, float, (float)r->row_abs[row_of[sources->region[i]]]);
    }
    VG_SET(path, vg_path(scope, r->folder, "shap_regions.nii"));
    return vg_write_file(scope, path, bytes, SIZE);
}

vg_status vg_report_brain(vg_scope *parent, const vg_rankings *r) {
    VG_SCOPE(scope, parent);
    vg_sources sources;
    int *row_of = NULL;
    VG_TRY(vg_template_region_names(scope, &sources.region_names));
    if (sources.region_names.count != r->rows)
        return VG_OK;
    VG_NEW(scope, row_of, r->rows);
    for (int region = 0; region < r->rows; region++)
        if ((row_of[region] = vg_names_find(&r->about.channels, sources.region_names.items[region])) < 0)
            return VG_OK;
    VG_TRY(vg_template_sources(scope, &sources));
    VG_TRY(draw_views(scope, r, &sources, row_of));
    return write_volume(scope, r, &sources, row_of);
}
