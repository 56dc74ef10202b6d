#include "cli/cli.h"

static const cli_option table[] = {{"--json", "", CLI_FLAG, 0, "as JSON"}, {0}};

static vg_status run(cli_call *call) {
    bool json = false;
    vg_import_options options = vg_import_defaults();
    CLI_PARSE(call, {table, &json}, {cli_reading_options, &options});
    return vg_info(call->scope->context, call->inputs[0], json, &options);
}

const cli_command cli_info = {
    .name = "info",
    .arguments = "FILE [--json]",
    .summary = "Describe a recording, manifest, trial file, model or run folder.",
    .examples = "  vigil info recording.edf\n"
                "  vigil info run --json",
    .fewest = 1,
    .most = 1,
    .run = run,
};
