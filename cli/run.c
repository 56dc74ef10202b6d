#include "cli/cli.h"

static const cli_option table[] = {
    {"--no-project", "", CLI_FLAG, offsetof(vg_run_options, no_project), "train on the channels as they are"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_run_options options = vg_run_defaults();
    vg_compute compute = {.mpi = true};
    CLI_PARSE(call, {cli_import_options, &options.import}, {cli_reading_options, &options.import},
              {cli_project_options, &options.project}, {table, &options}, {cli_cv_options, &options.cv},
              {cli_train_options, &options.cv.train}, {cli_explain_options, &options.explain},
              {cli_compute_options, &compute});
    return vg_run(call->scope->context, call->inputs, call->input_count, call->output, &options, &compute);
}

const cli_command cli_run = {
    .name = "run",
    .arguments = "INPUT... -o RUN",
    .summary =
        "The main job: import, project, cross-validate, explain and report.\n"
        "Continuous recordings get the thesis's --rate 256 --band 1 40 --epoch 4 unless told otherwise.",
    .examples = "  vigil run manifest.csv -o run\n"
                "  vigil run manifest.csv -o quick --folds 3 --epochs 10 --trials 24\n"
                "  vigil run Fatigue_asc Rest_asc -o run --protocol thesis",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
