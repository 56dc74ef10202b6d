#include "cli/cli.h"

const cli_option cli_import_options[] = {
    {"--epoch", "SECONDS", CLI_NUMBER, offsetof(vg_import_options, epoch), "cut trials of this length"},
    {"--step", "SECONDS", CLI_NUMBER, offsetof(vg_import_options, step),
     "between their starts; their length if not given"},
    {"--rate", "HZ", CLI_NUMBER, offsetof(vg_import_options, rate), "resample"},
    {"--band", "LO HI", CLI_TWO_NUMBERS, offsetof(vg_import_options, band),
     "zero-phase band-pass, in Hz; 0 leaves a side open"},
    {"--channels", "WHICH", CLI_TEXT, offsetof(vg_import_options, channels),
     "eeg, all, or names as in Fz,Cz,Pz"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_import_options options = vg_import_defaults();
    CLI_PARSE(call, {cli_import_options, &options});
    return vg_import(call->scope->context, call->inputs, call->input_count, call->output, &options);
}

const cli_command cli_import = {
    .name = "import",
    .arguments = "INPUT... -o trials.h5",
    .summary = "Recordings to one trial file.\n"
               "An INPUT is a file, a folder of class folders, or a manifest.csv (file,label,subject).\n"
               "Formats: EDF, BDF, HDF5 trial files, and the thesis's .mat files.\n"
               "Without options nothing changes but the units, which become microvolts.",
    .examples = "  vigil import manifest.csv -o trials.h5 --rate 256 --band 1 40 --epoch 4\n"
                "  vigil import Fatigue_asc Rest_asc -o sources.h5",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
