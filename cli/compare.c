#include "cli/cli.h"

static const cli_option table[] = {
    {"--json", "", CLI_FLAG, 0, "print JSON"},
    {0},
};

static vg_status run(cli_call *call) {
    bool json = false;
    CLI_PARSE(call, {table, &json});
    return vg_compare(call->scope->context, call->inputs, call->input_count, call->output, json);
}

const cli_command cli_compare = {
    .name = "compare",
    .arguments = "RUN... [-o table.csv]",
    .summary = "Set runs side by side.\nThose with the first one's folds get paired tests against it.",
    .examples = "  vigil compare run-bandpower run-network -o table.csv",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_OPTIONAL_OUTPUT,
    .run = run,
};
