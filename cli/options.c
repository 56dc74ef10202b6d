#include "cli/cli.h"

#include "base/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

const cli_option cli_compute_options[] = {
    {"--device", "NAME", CLI_TEXT, offsetof(vg_compute, device), "auto, cpu, cuda or cuda:N"},
    {"--precision", "NAME", CLI_TEXT, offsetof(vg_compute, precision),
     "auto (which is fp32), fp32, bf16 or tf32"},
    {"--threads", "N", CLI_INT, offsetof(vg_compute, threads), "CPU threads; all cores if not given"},
    {"--nondeterministic", "", CLI_FLAG, offsetof(vg_compute, nondeterministic),
     "on a GPU, take the fastest plans even if reruns then differ"},
    {0},
};

const cli_option cli_thread_options[] = {
    {"--threads", "N", CLI_INT, offsetof(vg_compute, threads), "CPU threads; all cores if not given"},
    {0},
};

static void print_default(const cli_option *option, const void *value) {
    if (option->type == CLI_TEXT && *(const char *const *)value)
        printf(" [%s]", *(const char *const *)value);
    if ((option->type == CLI_INT || option->type == CLI_SEED) && *(const int *)value > 0)
        printf(" [%d]", *(const int *)value);
    if (option->type == CLI_NUMBER && *(const double *)value > 0)
        printf(" [%.3g]", *(const double *)value);
}

static void print_help(const cli_command *command, const cli_group *groups) {
    printf("usage: vigil %s %s\n\n%s\n", command->name, command->arguments, command->summary);
    for (const cli_group *group = groups; group->options; group++) {
        printf("\n");
        for (const cli_option *option = group->options; option->name; option++) {
            printf("  %s %-*s %s", option->name, 22 - (int)strlen(option->name), option->placeholder,
                   option->help);
            print_default(option, (char *)group->values + option->offset);
            printf("\n");
        }
    }
    printf("\n%s\n", command->examples);
}

static vg_status store(cli_call *call, const cli_option *option, const char *text, void *value) {
    double number = 0;
    if (option->type == CLI_TEXT) {
        *(const char **)value = text;
    } else if (option->type == CLI_LIST) {
        const char ***items = value;
        VG_APPEND(call->scope, *items, *(size_t *)(items + 1), text);
    } else if (option->type == CLI_INT) {
        if (!vg_parse_int(text, value))
            return vg_bad_usage(call->scope, "%s needs a whole number, not '%s'", option->name, text);
    } else if (!vg_parse_double(text, &number)) {
        return vg_bad_usage(call->scope, "%s needs %s, not '%s'", option->name,
                            option->type == CLI_TWO_NUMBERS ? "two numbers" : "a number", text);
    } else if (option->type != CLI_SEED) {
        *(double *)value = number;
    } else if (number >= 0 && number <= UINT32_MAX && number == floor(number)) {
        *(uint32_t *)value = (uint32_t)number;
    } else {
        return vg_bad_usage(call->scope, "%s needs a whole number from 0 to %u, not '%s'", option->name,
                            UINT32_MAX, text);
    }
    return VG_OK;
}

/* Takes the option at **word, and its values. */
static vg_status take(cli_call *call, const cli_option *option, void *value, char ***word) {
    const char *joined = strchr(**word, '=');
    if (option->type == CLI_FLAG) {
        *(bool *)value = true;
        return joined ? vg_bad_usage(call->scope, "%s takes no value", option->name) : VG_OK;
    }
    for (int i = 0; i < (option->type == CLI_TWO_NUMBERS ? 2 : 1); i++) {
        const char *text = joined && i == 0 ? joined + 1 : *++*word;
        if (!text || (strncmp(text, "--", 2) == 0 && !joined))
            return vg_bad_usage(call->scope, "%s needs a value: %s %s", option->name, option->name,
                                option->placeholder);
        VG_TRY(store(call, option, text, i ? (double *)value + 1 : value));
    }
    return VG_OK;
}

static vg_status parse_option(cli_call *call, const cli_group *groups, char ***word) {
    static const cli_option output = {"-o", "PATH", CLI_TEXT, 0, ""};
    const char *name = NULL;
    vg_names known = {0};
    VG_SET(name, vg_format(call->scope, "%.*s", (int)strcspn(**word, "="), **word));
    if (call->command->output != CLI_NO_OUTPUT && (strcmp(name, "-o") == 0 || strcmp(name, "--output") == 0))
        return take(call, &output, (void *)&call->output, word);
    for (const cli_group *group = groups; group->options; group++)
        for (const cli_option *option = group->options; option->name; option++) {
            if (strcmp(option->name, name) == 0)
                return take(call, option, (char *)group->values + option->offset, word);
            VG_APPEND(call->scope, known.items, known.count, option->name);
        }
    const char *near = vg_closest(name, known.items, known.count);
    return near ? vg_bad_usage(call->scope, "there is no option %s; did you mean %s?", name, near)
                : vg_bad_usage(call->scope, "there is no option %s", name);
}

vg_status cli_parse(cli_call *call, const cli_group *groups) {
    const cli_command *command = call->command;
    for (char **word = call->words; *word && strcmp(*word, "--") != 0; word++)
        if (strcmp(*word, "--help") == 0 || strcmp(*word, "-h") == 0) {
            print_help(command, groups);
            call->helped = true;
            return VG_BAD_USAGE;
        }
    bool only_inputs = false;
    for (char **word = call->words; *word; word++) {
        if (!only_inputs && strcmp(*word, "--") == 0)
            only_inputs = true;
        else if (!only_inputs && (*word)[0] == '-' && (*word)[1])
            VG_TRY(parse_option(call, groups, &word));
        else
            VG_APPEND(call->scope, call->inputs, call->input_count, *word);
    }
    if (call->input_count > (size_t)command->most)
        return vg_bad_usage(call->scope, "'%s' is one argument too many; usage: vigil %s %s",
                            call->inputs[command->most], command->name, command->arguments);
    if (call->input_count < (size_t)command->fewest || (command->output == CLI_NEEDS_OUTPUT && !call->output))
        return vg_bad_usage(call->scope, "%s is missing; usage: vigil %s %s",
                            call->input_count < (size_t)command->fewest ? "an argument" : "-o", command->name,
                            command->arguments);
    return VG_OK;
}
