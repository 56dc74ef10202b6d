#include "cli/cli.h"

static vg_status run(cli_call *call) {
    vg_predict_options options = vg_predict_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_calibration_options, &options}, {cli_compute_options, &compute});
    return vg_export(call->scope->context, call->inputs[0], call->output, &options, &compute);
}

const cli_command cli_export = {
    .name = "export",
    .arguments = "MODEL -o keras.h5",
    .summary = "Write a network for Keras.\nA name that ends in .weights.h5 gives the weights alone.",
    .examples = "  vigil export model.h5 -o keras.h5\n"
                "  vigil export run/fold-01/model.h5 -o fold1.weights.h5",
    .fewest = 1,
    .most = 1,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
