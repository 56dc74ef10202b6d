#include "cli/cli.h"

const cli_option cli_project_options[] = {
    {"--lambda2", "X", CLI_NUMBER, offsetof(vg_project_options, lambda2), "regularisation, 1 / SNR^2"},
    {"--series", "KIND", CLI_TEXT, offsetof(vg_project_options, series),
     "a region's series: pca, centroid or magnitude"},
    {"--mesh", "N", CLI_INT, offsetof(vg_project_options, mesh),
     "vertices on each head surface: 2562 or 642"},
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
