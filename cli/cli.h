/* Commands and their options. An option is a row of a table that points into the library's own struct, so
 * parsing, --help and the defaults cannot drift apart. */
#ifndef VG_CLI_CLI_H
#define VG_CLI_CLI_H

#include "base/scope.h"

typedef enum {
    CLI_FLAG,
    CLI_INT,
    CLI_SEED,
    CLI_NUMBER,
    CLI_TWO_NUMBERS,
    CLI_TEXT,
    CLI_LIST /* may be repeated: an array of texts, then its size_t count */
} cli_type;

typedef struct {
    const char *name, *placeholder;
    cli_type type;
    size_t offset;
    const char *help;
} cli_option;

/* A table, ending in {0}, and the struct that it fills. */
typedef struct {
    const cli_option *options;
    void *values;
} cli_group;

typedef enum { CLI_NO_OUTPUT, CLI_OPTIONAL_OUTPUT, CLI_NEEDS_OUTPUT } cli_output;
typedef struct cli_call cli_call;

typedef struct {
    const char *name, *arguments, *summary, *examples;
    int fewest, most; /* inputs */
    cli_output output;
    vg_status (*run)(cli_call *call);
} cli_command;

struct cli_call {
    vg_scope *scope;
    const cli_command *command;
    char **words; /* what follows the command's name; ends in NULL */
    const char **inputs;
    size_t input_count;
    const char *output;
    bool helped;
};

/* `groups` ends in {0}. After --help, fails with call->helped set. */
vg_status cli_parse(cli_call *call, const cli_group *groups);
#define CLI_PARSE(call, ...) VG_TRY(cli_parse(call, (cli_group[]){__VA_ARGS__, {0}}))

extern const cli_option cli_compute_options[], cli_import_options[], cli_reading_options[],
    cli_project_options[], cli_train_options[], cli_cv_options[], cli_explain_options[],
    cli_calibration_options[], cli_thread_options[], cli_setting_options[], cli_run_column_options[],
    cli_analysis_options[];
extern const cli_command cli_import, cli_info, cli_simulate, cli_project, cli_cv, cli_explain, cli_report,
    cli_run, cli_train, cli_predict, cli_bench, cli_selftest, cli_compare, cli_export, cli_features,
    cli_track, cli_separability, cli_erp;

/* Messages and progress on the terminal. */
typedef struct {
    bool is_terminal, line_open;
    char task[64];
    double started, first_fraction, last_shown;
} cli_console;

vg_message_fn cli_on_message;
vg_progress_fn cli_on_progress;
void cli_console_open(cli_console *console);
void cli_console_clear(cli_console *console);
/* The signal that asked us to stop, or 0. */
int cli_stop_signal(void);

#endif
