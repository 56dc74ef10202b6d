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
    {"--drop", "A,B,..", CLI_TEXT, offsetof(vg_import_options, drop), "leave these channels out"},
    {"--notch", "HZ,..", CLI_TEXT, offsetof(vg_import_options, notch), "remove mains noise"},
    {"--repair", "", CLI_FLAG, offsetof(vg_import_options, repair),
     "find flat and noisy channels, and interpolate them"},
    {"--reference", "WHICH", CLI_TEXT, offsetof(vg_import_options, reference),
     "average, or channels as in M1,M2"},
    {"--ica", "", CLI_FLAG, offsetof(vg_import_options, ica),
     "remove ocular and muscle components, and draw them"},
    {"--events", "A,B=LABEL,..", CLI_TEXT, offsetof(vg_import_options, events), "cut trials at these events"},
    {"--window", "FROM TO", CLI_TWO_NUMBERS, offsetof(vg_import_options, window),
     "seconds around each event"},
    {"--baseline", "FROM TO", CLI_TWO_NUMBERS, offsetof(vg_import_options, baseline),
     "subtract the mean of these seconds"},
    {"--followed-by", "A,B,..", CLI_TEXT, offsetof(vg_import_options, followed_by),
     "keep events with this response, and store the reaction time"},
    {"--within", "SECONDS", CLI_NUMBER, offsetof(vg_import_options, within),
     "in which that response must come"},
    {"--reject", "UV", CLI_NUMBER, offsetof(vg_import_options, reject),
     "drop trials that span more than this on any channel"},
    {"--preset", "NAME", CLI_TEXT, offsetof(vg_import_options, preset),
     "thesis: 256 Hz, 1-40 Hz, ICA, 4 s, without Iz"},
    {0},
};

const cli_option cli_reading_options[] = {
    {"--x", "VARIABLE", CLI_TEXT, offsetof(vg_import_options, x),
     "that holds the signals, in a MATLAB or HDF5 file"},
    {"--y", "VARIABLE", CLI_TEXT, offsetof(vg_import_options, y), "or text column, that holds the labels"},
    {"--subject", "VARIABLE", CLI_TEXT, offsetof(vg_import_options, subject),
     "or text column, that holds the subjects"},
    {"--axes", "A,B,..", CLI_TEXT, offsetof(vg_import_options, axes),
     "of a bare array, as in trial,channel,sample"},
    {"--sfreq", "HZ", CLI_NUMBER, offsetof(vg_import_options, sfreq), "its sampling rate"},
    {"--unit", "UNIT", CLI_TEXT, offsetof(vg_import_options, unit), "its unit: V, mV, uV or nV"},
    {"--channel-names", "WHICH", CLI_TEXT, offsetof(vg_import_options, channel_names),
     "a variable, a text file, a list, or regions"},
    {"--pattern", "TEXT", CLI_TEXT, offsetof(vg_import_options, pattern),
     "columns from file names, as in '{subject}_{label}.edf'"},
    {"--label-from", "COLUMN", CLI_TEXT, offsetof(vg_import_options, label_from),
     "take the label from this column, as in session"},
    {"--where", "COLUMN=VALUE", CLI_TEXT, offsetof(vg_import_options, where),
     "only such files, as in task=nback,run=1+2"},
    {0},
};

static vg_status run(cli_call *call) {
    vg_import_options options = vg_import_defaults();
    CLI_PARSE(call, {cli_import_options, &options}, {cli_reading_options, &options});
    return vg_import(call->scope->context, call->inputs, call->input_count, call->output, &options);
}

const cli_command cli_import = {
    .name = "import",
    .arguments = "INPUT... -o trials.h5",
    .summary =
        "Recordings to one trial file.\n"
        "An INPUT is a file, a manifest.csv (file,label,subject), a folder of class folders, or a BIDS "
        "folder.\n"
        "Formats: EDF, BDF, BrainVision, EEGLAB, FieldTrip, MATLAB, HDF5, .npy, CSV and ASCII matrices.\n"
        "Without options nothing changes but the units, which become microvolts.",
    .examples = "  vigil import manifest.csv -o trials.h5 --rate 256 --band 1 40 --epoch 4\n"
                "  vigil import Fatigue_asc Rest_asc -o sources.h5\n"
                "  vigil import bids -o trials.h5 --preset thesis --label-from session --events target "
                "--followed-by hit\n"
                "  vigil import set.mat -o trials.h5 --x EEGsample --y substate --axes trial,channel,sample "
                "--sfreq 128",
    .fewest = 1,
    .most = INT32_MAX,
    .output = CLI_NEEDS_OUTPUT,
    .run = run,
};
