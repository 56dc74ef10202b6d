#include "cli/cli.h"

static const cli_option table[] = {
    {"--scale-from", "TRIALS", CLI_TEXT, offsetof(vg_predict_options, scale_from),
     "Keras weights: z-score each channel as in these training trials"},
    {"--reshape", "", CLI_FLAG, offsetof(vg_predict_options, reshape),
     "Keras weights: lay trials out as the thesis's script does"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_predict_options options = vg_predict_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {table, &options}, {cli_compute_options, &compute});
    return vg_predict(call->scope->context, call->inputs[0], call->inputs[1], call->output, &options,
                      &compute);
}

const cli_command cli_predict = {
    .name = "predict",
    .arguments = "MODEL INPUT [-o out.csv]",
    .summary = "Class probabilities for new trials or recordings.\n"
               "MODEL is from `vigil train`, a fold's model.h5, or Keras weights of the thesis's network.",
    .examples = "  vigil predict model.h5 new.edf -o new.csv\n"
                "  vigil predict lab.weights.h5 test.h5 --scale-from train.h5 --reshape",
    .fewest = 2,
    .most = 2,
    .output = CLI_OPTIONAL_OUTPUT,
    .run = run,
};
