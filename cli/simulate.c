#include "cli/cli.h"

static const cli_option table[] = {
    {"--regions", "A,B,..", CLI_TEXT, offsetof(vg_simulate_options, regions), "where to plant the rhythm"},
    {"--frequency", "HZ", CLI_NUMBER, offsetof(vg_simulate_options, frequency), "of the rhythm"},
    {"--effect", "RATIO", CLI_NUMBER, offsetof(vg_simulate_options, effect),
     "its RMS on the scalp over the background's"},
    {"--subjects", "N", CLI_INT, offsetof(vg_simulate_options, subjects), "people to simulate"},
    {"--trials", "N", CLI_INT, offsetof(vg_simulate_options, trials), "for each of them"},
    {"--seconds", "S", CLI_NUMBER, offsetof(vg_simulate_options, seconds), "length of a trial"},
    {"--rate", "HZ", CLI_NUMBER, offsetof(vg_simulate_options, rate), "sampling rate"},
    {"--mesh", "N", CLI_INT, offsetof(vg_simulate_options, mesh),
     "vertices on each head surface: 2562 or 642"},
    {"--shuffle-labels", "", CLI_FLAG, offsetof(vg_simulate_options, shuffle_labels),
     "for a control that must score at chance"},
    {"--seed", "S", CLI_SEED, offsetof(vg_simulate_options, seed), "for all that is random"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_simulate_options options = vg_simulate_defaults();
    CLI_PARSE(call, {table, &options});
    return vg_simulate(call->scope->context, call->output, &options);
}

const cli_command cli_simulate = {
    .name = "simulate",
    .arguments = "-o trials.h5",
    .summary = "Simulate 63-channel EEG with a rhythm planted in named regions.\n"
               "The classes are Fatigue, which has the rhythm, and Rest.",
    .examples = "  vigil simulate -o trials.h5 --regions Insula_R,Precuneus_L --seconds 1",
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
