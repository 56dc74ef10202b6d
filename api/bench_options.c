#include "api/bench_options.h"

#define FIELD(member) VG_FIELD(vg_bench_config, member)

const vg_option vg_bench_option_table[] = {
    {.name = "json", FIELD(json), .help = "as JSON"},
    {.name = "model",
     FIELD(model),
     .placeholder = "NAME",
     .usual_text = "cnn-bilstm",
     .help = "the network that is timed: cnn-bilstm or eegnet"},
    {.name = "network", FIELD(network), .placeholder = "FILE", .help = "or a list of layers, as in training"},
    {.name = "recipe",
     FIELD(recipe),
     .placeholder = "NAME",
     .usual_text = "thesis",
     .help = "thesis, or robust with its crops and normalisation"},
    {.name = "only", FIELD(only), .placeholder = "TASK", .help = "train, shap, infer or latency"},
    {.name = "profile",
     FIELD(profile),
     .help = "add each layer's time in a training step, and an estimate for more cores"},
    {.name = "plan", FIELD(plan), .help = "count a GPU's work in one step, with no need for a GPU"},
    {.name = "seconds", FIELD(seconds), .placeholder = "S", .usual = 3, .help = "for each measurement"},
    {.name = "rows", FIELD(rows), .placeholder = "N", .usual = 80, .help = "channels or regions in a trial"},
    {.name = "samples", FIELD(samples), .placeholder = "N", .usual = 1024, .help = "in a trial"},
    {.name = "rate",
     FIELD(rate),
     .placeholder = "HZ",
     .usual = 256,
     .help = "of the trials; it sizes crops and filters"},
    {.name = "batch", FIELD(batch), .placeholder = "N", .usual = 32, .help = "trials in a step"},
    {0},
};
