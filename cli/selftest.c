#include "cli/cli.h"

static vg_status run(cli_call *call) {
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_compute_options, &compute});
    return vg_selftest(call->scope->context, &compute);
}

const cli_command cli_selftest = {
    .name = "selftest",
    .arguments = "",
    .summary = "Check every back end on this machine against the reference.",
    .examples = "  vigil selftest\n"
                "  vigil selftest --device cuda:1",
    .run = run,
};
