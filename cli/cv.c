#include "cli/cli.h"

const cli_option cli_cv_options[] = {
    {"--protocol", "NAME", CLI_TEXT, offsetof(vg_cv_options, protocol),
     "subject (unseen people), loso, within (blocks of time) or thesis"},
    {"--folds", "K", CLI_INT, offsetof(vg_cv_options, folds), "number of folds"},
    {"--fold-file", "TABLE", CLI_TEXT, offsetof(vg_cv_options, fold_file),
     "your own folds: columns fold, and trial, recording or subject"},
    {"--fold", "K", CLI_INT, offsetof(vg_cv_options, fold),
     "do only this fold, as one job of an array; `vigil report` merges them"},
    {"--resume", "", CLI_FLAG, offsetof(vg_cv_options, resume),
     "go on from where the run in the folder stopped"},
    {"--overwrite", "", CLI_FLAG, offsetof(vg_cv_options, overwrite), "replace the run folder's results"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_cv_options options = vg_cv_defaults();
    vg_compute compute = {.mpi = true};
    CLI_PARSE(call, {cli_cv_options, &options}, {cli_train_options, &options.train},
              {cli_compute_options, &compute});
    return vg_cross_validate(call->scope->context, call->inputs[0], call->output, &options, &compute);
}

const cli_command cli_cv = {
    .name = "cv",
    .arguments = "TRIALS.h5 -o RUN",
    .summary = "Cross-validate a classifier.",
    .examples = "  vigil cv sources.h5 -o run\n"
                "  vigil cv sources.h5 -o run-robust --recipe robust\n"
                "  mpirun -n 4 vigil cv sources.h5 -o run --resume\n"
                "  vigil cv sources.h5 -o run-thesis --protocol thesis",
    .fewest = 1,
    .most = 1,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
