#include "cli/cli.h"

const cli_option cli_train_options[] = {
    {"--model", "NAME", CLI_TEXT, offsetof(vg_train_options, model),
     "cnn-bilstm, eegnet, bandpower, covariance, svm-rfe, npls, kpls or erp"},
    {"--recipe", "NAME", CLI_TEXT, offsetof(vg_train_options, recipe),
     "thesis, or robust, which aligns each person"},
    {"--no-align", "", CLI_FLAG, offsetof(vg_train_options, no_align),
     "the robust recipe without its alignment"},
    {"--set", "NAME=VALUE,..", CLI_TEXT, offsetof(vg_train_options, settings),
     "the model's own settings; `--set list` names them"},
    {"--epochs", "N", CLI_INT, offsetof(vg_train_options, epochs), "at most; 50 for the thesis's recipe"},
    {"--patience", "N", CLI_INT, offsetof(vg_train_options, patience),
     "epochs without progress before stopping; 0 never stops"},
    {"--batch", "N", CLI_INT, offsetof(vg_train_options, batch), "trials in a step"},
    {"--learning-rate", "X", CLI_NUMBER, offsetof(vg_train_options, learning_rate),
     "Adam's; 1e-4 for the thesis's network and recipe"},
    {"--widths", "A,B,..", CLI_TEXT, offsetof(vg_train_options, widths),
     "3 convolutions, row dense, 2 LSTMs, 2 dense [32,64,128,128,128,128,1024,128]"},
    {"--seed", "S", CLI_SEED, offsetof(vg_train_options, seed),
     "for folds, weights, order, dropout and SHAP"},
    {0},
};

static const cli_option resuming[] = {
    {"--resume", "", CLI_FLAG, offsetof(vg_train_options, resume), "go on from the last finished epoch"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_train_options options = vg_train_defaults();
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_train_options, &options}, {resuming, &options}, {cli_compute_options, &compute});
    return vg_train(call->scope->context, call->inputs[0], call->output, &options, &compute);
}

const cli_command cli_train = {
    .name = "train",
    .arguments = "TRIALS.h5 -o model.h5",
    .summary =
        "Train one model, for `vigil predict`.\n"
        "The thesis's recipe sets a sixth of the subjects aside to stop early; --patience 0 trains on all.",
    .examples = "  vigil train sources.h5 -o model.h5",
    .fewest = 1,
    .most = 1,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
