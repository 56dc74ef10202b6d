#include "cli/cli.h"

#include <string.h>
#include <unistd.h>

const cli_option cli_calibration_options[] = {
    {"--calibration", "FILE", CLI_LIST, offsetof(vg_predict_options, calibration),
     "for a model that aligns: the person's recordings in every state; repeat it"},
    {"--no-align", "", CLI_FLAG, offsetof(vg_predict_options, no_align), "use such a model without them"},
    {0},
};

static const cli_option table[] = {
    {"--step", "SECONDS", CLI_NUMBER, offsetof(vg_predict_options, step),
     "between windows; their length if not given"},
    {"--smooth", "SECONDS", CLI_NUMBER, offsetof(vg_predict_options, smoothing),
     "that the time course is averaged over"},
    {"--plot", "FILE.png", CLI_TEXT, offsetof(vg_predict_options, plot),
     "its picture; beside -o if not given"},
    {"--scale-from", "TRIALS", CLI_TEXT, offsetof(vg_predict_options, scale_from),
     "Keras weights: z-score each channel as in these training trials"},
    {"--reshape", "", CLI_FLAG, offsetof(vg_predict_options, reshape),
     "Keras weights: lay trials out as the thesis's script does"},
    {0},
};

static const cli_option live[] = {
    {"--stream", "", CLI_FLAG, 0,
     "read a line for each sample from standard input, and print JSON for each window"},
    {0},
};

static const cli_option stream_table[] = {
    {"--sfreq", "HZ", CLI_NUMBER, offsetof(vg_stream_options, sfreq), "the stream's sampling rate"},
    {"--unit", "UNIT", CLI_TEXT, offsetof(vg_stream_options, unit), "its unit: V, mV, uV or nV"},
    {"--channel-names", "A,B,..", CLI_TEXT, offsetof(vg_stream_options, channel_names),
     "its channels, if its first line does not name them"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_predict_options options = vg_predict_defaults();
    vg_compute compute = {0};
    vg_stream_options stream = vg_stream_defaults();
    bool streaming = false;
    CLI_PARSE(call, {cli_calibration_options, &options}, {table, &options}, {live, &streaming},
              {stream_table, &stream}, {cli_compute_options, &compute});
    if (streaming &&
        (call->output || options.plot || (call->input_count == 2 && strcmp(call->inputs[1], "-") != 0)))
        return vg_bad_usage(call->scope,
                            "--stream reads standard input and prints its results; give it only the model");
    if (streaming)
        return vg_predict_stream(call->scope->context, call->inputs[0], STDIN_FILENO, &stream, &options,
                                 &compute);
    if (call->input_count < 2)
        return vg_bad_usage(call->scope, "an argument is missing; usage: vigil predict %s",
                            call->command->arguments);
    if (stream.sfreq != 0 || stream.channel_names || stream.unit != vg_stream_defaults().unit)
        return vg_bad_usage(call->scope, "--sfreq, --unit and --channel-names go with --stream; for a bare "
                                         "array, use `vigil import` first");
    return vg_predict(call->scope->context, call->inputs[0], call->inputs[1], call->output, &options,
                      &compute);
}

const cli_command cli_predict = {
    .name = "predict",
    .arguments = "MODEL INPUT [-o out.csv]",
    .summary = "Class probabilities for new trials or recordings.\n"
               "MODEL is from `vigil train`, a fold's model.h5, or Keras weights of the thesis's network.",
    .examples = "  vigil predict model.h5 new.edf -o new.csv\n"
                "  vigil predict robust.h5 new.edf --calibration rested.edf --calibration tired.edf\n"
                "  vigil predict model.h5 --stream --sfreq 500 --step 1 < samples.csv\n"
                "  vigil predict lab.weights.h5 test.h5 --scale-from train.h5 --reshape",
    .fewest = 1,
    .most = 2,
    .output = CLI_OPTIONAL_OUTPUT,
    .run = run,
};
