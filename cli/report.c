#include "cli/cli.h"

static vg_status run(cli_call *call) {
    CLI_PARSE(call, {0});
    return vg_report(call->scope->context, call->inputs[0]);
}

const cli_command cli_report = {
    .name = "report",
    .arguments = "RUN",
    .summary = "Write a run's report.html, tables and pictures.\nFolds that were run one by one with --fold "
               "are merged first.",
    .examples = "  vigil report run",
    .fewest = 1,
    .most = 1,
    .run = run,
};
