#include "cli/cli.h"

const cli_option cli_cv_options[] = {
    {"--protocol", "NAME", CLI_TEXT, offsetof(vg_cv_options, protocol),
     "subject (unseen people), or thesis (its script's procedure)"},
    {"--folds", "K", CLI_INT, offsetof(vg_cv_options, folds), "number of folds"},
    {"--resume", "", CLI_FLAG, offsetof(vg_cv_options, resume),
     "keep the run folder's finished folds, and do the rest"},
    {"--overwrite", "", CLI_FLAG, offsetof(vg_cv_options, overwrite), "replace the run folder's results"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_cv_options options = vg_cv_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_cv_options, &options}, {cli_train_options, &options.train},
              {cli_compute_options, &compute});
    return vg_cross_validate(call->scope->context, call->inputs[0], call->output, &options, &compute);
}

const cli_command cli_cv = {
    .name = "cv",
    .arguments = "TRIALS.h5 -o RUN",
    .summary = "Cross-validate a classifier.",
    .examples = "  vigil cv sources.h5 -o run\n"
                "  vigil cv sources.h5 -o run-thesis --protocol thesis",
    .fewest = 1,
    .most = 1,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
