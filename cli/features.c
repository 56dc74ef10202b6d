#include "cli/cli.h"

const cli_option cli_setting_options[] = {
    {"--set", "NAME=VALUE,..", CLI_TEXT, offsetof(vg_analysis_options, settings),
     "the method's own settings; `--set list` names them"},
    {0},
};

static const cli_option table[] = {
    {"--model", "NAME", CLI_TEXT, 0, "whose features: svm-rfe, npls, kpls, erp or bandpower"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_analysis_options options = vg_analysis_defaults();
    vg_compute compute = {0};
    const char *model = "svm-rfe";
    CLI_PARSE(call, {table, (void *)&model}, {cli_setting_options, &options},
              {cli_import_options, &options.import}, {cli_reading_options, &options.import},
              {cli_thread_options, &compute});
    return vg_features(call->scope->context, call->inputs, call->input_count, model, call->output, &options,
                       &compute);
}

const cli_command cli_features = {
    .name = "features",
    .arguments = "INPUT... -o features.csv",
    .summary = "Export a method's features, a row for each trial.",
    .examples = "  vigil features trials.h5 -o features.csv\n"
                "  vigil features manifest.csv --epoch 2 --model npls --set power=linear -o irasa.csv",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
