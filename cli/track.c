#include "cli/cli.h"

const cli_option cli_run_column_options[] = {
    {"--by", "COLUMN", CLI_TEXT, offsetof(vg_analysis_options, by),
     "that names the runs; run, session or recording if not given"},
    {"--ratings", "COLUMN,..", CLI_TEXT, offsetof(vg_analysis_options, ratings),
     "of the manifest, with each run's rated fatigue"},
    {0},
};

const cli_option cli_analysis_options[] = {
    {"--seed", "S", CLI_SEED, offsetof(vg_analysis_options, seed), "for whatever is drawn at random"},
    {"--overwrite", "", CLI_FLAG, offsetof(vg_analysis_options, overwrite), "replace the folder's results"},
    {0},
};

static const cli_option table[] = {
    {"--model", "NAME", CLI_TEXT, offsetof(vg_track_options, model),
     "to train on each subject's first and last run"},
    {"--class", "NAME", CLI_TEXT, offsetof(vg_track_options, class_name),
     "of a run or model, whose probability is the score"},
    {"--smooth", "RUNS", CLI_INT, offsetof(vg_track_options, smoothing), "in the centred moving average"},
    {"--smooth-epochs", "N", CLI_INT, offsetof(vg_track_options, epoch_smoothing), "in that over epochs"},
    {"--data", "TRIALS.h5", CLI_TEXT, offsetof(vg_track_options, data),
     "a run's trial file, if it has moved"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_track_options options = vg_track_defaults();
    vg_analysis_options *shared = &options.analysis;
    vg_compute compute = {0};
    CLI_PARSE(call, {cli_run_column_options, shared}, {table, &options}, {cli_setting_options, shared},
              {cli_analysis_options, shared}, {cli_calibration_options, &options.preparation},
              {cli_import_options, &shared->import}, {cli_reading_options, &shared->import},
              {cli_compute_options, &compute});
    return vg_track(call->scope->context, call->inputs, call->input_count, call->output, &options, &compute);
}

const cli_command cli_track = {
    .name = "track",
    .arguments = "[MODEL] INPUT... -o FOLDER",
    .summary = "Follow a fatigue score over runs or sessions, and beside ratings.\n"
               "The score is a trained model's, a run folder's, or else from each subject's first run "
               "against their last.",
    .examples = "  vigil track manifest.csv --epoch 6 --ratings sleepiness -o track\n"
                "  vigil track model.h5 sessions.csv --by session --ratings kss,hours_slept -o track\n"
                "  vigil track run -o track",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
