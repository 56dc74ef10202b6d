#include "cli/cli.h"

static vg_status run(cli_call *call) {
    vg_analysis_options options = vg_analysis_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_setting_options, &options}, {cli_analysis_options, &options},
              {cli_import_options, &options.import}, {cli_reading_options, &options.import},
              {cli_thread_options, &compute});
    return vg_erp(call->scope->context, call->inputs, call->input_count, call->output, &options, &compute);
}

const cli_command cli_erp = {
    .name = "erp",
    .arguments = "INPUT... -o FOLDER",
    .summary =
        "Decompose ERPs by RIDE and temporal PCA, and compare states.\nEach trial needs a reaction time.",
    .examples = "  vigil erp manifest.csv --band 0.5 30 --events target --followed-by press \\\n"
                "      --window -0.5 1 --baseline -0.2 0 -o erp",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
