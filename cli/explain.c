#include "cli/cli.h"

#include "base/files.h"

static const cli_option moved[] = {
    {"--data", "TRIALS.h5", CLI_TEXT, offsetof(vg_explain_options, data),
     "the run's trial file, if it has moved"},
    {"--resume", "", CLI_FLAG, offsetof(vg_explain_options, resume),
     "keep the trials that are explained already"},
    {0},
};

const cli_option cli_explain_options[] = {
    {"--draws", "N", CLI_INT, offsetof(vg_explain_options, draws), "gradients for each trial"},
    {"--trials", "N", CLI_INT, offsetof(vg_explain_options, trials),
     "explain this many, spread over folds and classes; all if not given"},
    {"--class", "NAME", CLI_TEXT, offsetof(vg_explain_options, class_name),
     "whose probability to explain; the first if not given"},
    {"--background", "NAME", CLI_TEXT, offsetof(vg_explain_options, background),
     "baselines: all trials, those of one class, or zero"},
    {"--tolerance", "X", CLI_NUMBER, offsetof(vg_explain_options, tolerance),
     "stop drawing at this standard error, as a share of a trial's values"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_explain_options options = vg_explain_defaults();
    vg_predict_options preparation = vg_predict_defaults();
    vg_compute compute = {.mpi = true};
    CLI_PARSE(call, {cli_explain_options, &options}, {moved, &options},
              {cli_calibration_options, &preparation}, {cli_compute_options, &compute});
    bool of_model = call->input_count == 2;
    if (of_model != (call->output != NULL) ||
        (!of_model &&
         (preparation.calibration_count || preparation.no_align || !vg_is_folder(call->inputs[0]))))
        return vg_bad_usage(call->scope, "give a run folder alone, or a model, its input and -o FOLDER");
    return of_model ? vg_explain_model(call->scope->context, call->inputs[0], call->inputs[1], call->output,
                                       &options, &preparation, &compute)
                    : vg_explain(call->scope->context, call->inputs[0], &options, &compute);
}

const cli_command cli_explain = {
    .name = "explain",
    .arguments = "RUN | MODEL INPUT -o FOLDER",
    .summary = "Rank regions, times and bands by GradientSHAP.",
    .examples = "  vigil explain run --trials 100 --class Fatigue\n"
                "  vigil explain model.h5 new.edf -o explained",
    .fewest = 1,
    .most = 2,
    .output = CLI_OPTIONAL_OUTPUT,
    .run = run,
};
