#include "cli/cli.h"

static vg_status run(cli_call *call) {
    vg_analysis_options options = vg_analysis_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_run_column_options, &options}, {cli_setting_options, &options},
              {cli_analysis_options, &options}, {cli_import_options, &options.import},
              {cli_reading_options, &options.import}, {cli_thread_options, &compute});
    return vg_separability(call->scope->context, call->inputs, call->input_count, call->output, &options,
                           &compute);
}

const cli_command cli_separability = {
    .name = "separability",
    .arguments = "INPUT... -o FOLDER",
    .summary = "Measure how far apart a task's classes are, by run and fatigue level.\n"
               "Fatigue is one column of --ratings, or else the kernel PLS score of `vigil track`.",
    .examples = "  vigil separability motor.csv --events T1=left,T2=right --window 0 4 -o separability",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
