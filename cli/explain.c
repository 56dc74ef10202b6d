#include "cli/cli.h"

static const cli_option moved[] = {
    {"--data", "TRIALS.h5", CLI_TEXT, offsetof(vg_explain_options, data),
     "the run's trial file, if it has moved"},
    {0},
};

const cli_option cli_explain_options[] = {
    {"--draws", "N", CLI_INT, offsetof(vg_explain_options, draws), "gradients for each trial"},
    {"--trials", "N", CLI_INT, offsetof(vg_explain_options, trials),
     "explain this many, spread over folds and classes; all if not given"},
    {"--class", "NAME", CLI_TEXT, offsetof(vg_explain_options, class_name),
     "whose probability to explain; the first if not given"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_explain_options options = vg_explain_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_explain_options, &options}, {moved, &options}, {cli_compute_options, &compute});
    return vg_explain(call->scope->context, call->inputs[0], &options, &compute);
}

const cli_command cli_explain = {
    .name = "explain",
    .arguments = "RUN",
    .summary = "Rank regions and features by GradientSHAP.",
    .examples = "  vigil explain run --trials 100 --class Fatigue",
    .fewest = 1,
    .most = 1,
    .run = run,
};
