// The command line of a verb that takes files and a conversion's options.
#pragma once

#include "convert/options.h"

enum { PM_EXIT_FAILED = 1, PM_EXIT_WRONG_CALL = 2 };

// One of a verb's own flags. A table of them ends with a row of zeros.
typedef struct pm_verb_flag {
    const char *name;       // without the dashes
    char letter;            // of its short form; 0 when it has none
    const char *value_name; // NULL for a switch
    const char *help;
    const char **text; // gets the value
    bool *on;          // or this does, for a switch
} pm_verb_flag;

typedef struct pm_syntax {
    const char *usage; // the start of the help
    const pm_verb_flag *flags;
    bool takes_limits; // which then go to the context
} pm_syntax;

typedef struct pm_arguments {
    pm_options options;
    const char **files; // all that isn't a flag, in the context's memory
    size_t file_count;
} pm_arguments;

// argv[0] is the verb. True when the program should go on. Otherwise it has printed the help or an error, and set the
// exit status.
bool pm_parse_arguments(pm_context *context, int argc, char **argv, const pm_syntax *syntax, pm_arguments *arguments,
                        int *exit_status);

// Prints the cause and where to find help. Returns PM_EXIT_WRONG_CALL.
int pm_wrong_call(const char *verb, const char *format, ...) PM_PRINTF(2);
