#include "cli/cli.h"

const cli_option cli_project_options[] = {
    {"--lambda2", "X", CLI_NUMBER, offsetof(vg_project_options, lambda2), "regularisation, 1 / SNR^2"},
    {"--series", "KIND", CLI_TEXT, offsetof(vg_project_options, series),
     "a region's series: pca, centroid or magnitude"},
    {"--mesh", "N", CLI_INT, offsetof(vg_project_options, mesh),
     "vertices on each head surface: 2562 or 642"},
    {"--method", "NAME", CLI_TEXT, offsetof(vg_project_options, method), "sloreta or eloreta"},
    {"--electrodes", "FILE", CLI_TEXT, offsetof(vg_project_options, electrodes),
     "own positions: .elc, .sfp, .locs, .sxyz or BIDS .tsv"},
    {"--lead-field", "FILE", CLI_TEXT, offsetof(vg_project_options, lead_field),
     "own head: HDF5 or .mat with leadfield, channels, and sources_mm or region"},
    {"--atlas", "FILE", CLI_TEXT, offsetof(vg_project_options, atlas),
     "other regions: a NIfTI volume of labels in MNI space"},
    {"--atlas-names", "FILE", CLI_TEXT, offsetof(vg_project_options, atlas_names),
     "a label and its name on each line"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_project_options options = vg_project_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_project_options, &options}, {cli_compute_options, &compute});
    return vg_project(call->scope->context, call->inputs[0], call->output, &options, &compute);
}

const cli_command cli_project = {
    .name = "project",
    .arguments = "trials.h5 -o sources.h5",
    .summary = "Project scalp trials onto 80 cortical regions with sLORETA.",
    .examples = "  vigil project trials.h5 -o sources.h5",
    .fewest = 1,
    .most = 1,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
