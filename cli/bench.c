#include "cli/cli.h"

static const cli_option table[] = {
    {"--json", "", CLI_FLAG, offsetof(vg_bench_options, json), "as JSON"},
    {"--only", "TASK", CLI_TEXT, offsetof(vg_bench_options, only), "train, shap, infer or latency"},
    {"--profile", "", CLI_FLAG, offsetof(vg_bench_options, profile),
     "add each layer's time in a training step"},
    {"--seconds", "S", CLI_NUMBER, offsetof(vg_bench_options, seconds), "for each measurement"},
    {"--rows", "N", CLI_INT, offsetof(vg_bench_options, rows), "channels or regions in a trial"},
    {"--samples", "N", CLI_INT, offsetof(vg_bench_options, samples), "in a trial"},
    {"--batch", "N", CLI_INT, offsetof(vg_bench_options, batch), "trials in a step"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_bench_options options = vg_bench_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {table, &options}, {cli_compute_options, &compute});
    return vg_bench(call->scope->context, &options, &compute);
}

const cli_command cli_bench = {
    .name = "bench",
    .arguments = "[--json]",
    .summary = "Time the thesis's network on this machine.",
    .examples = "  vigil bench\n"
                "  vigil bench --only train --profile --threads 1",
    .run = run,
};
