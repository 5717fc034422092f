/* Text about the command line itself. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"

void cli_print_overview(FILE *out)
{
    fputs("usage: voxclust COMMAND [options] ARGUMENTS\n\n"
          "Finds the cells, assemblies and populations in a calcium imaging "
          "recording.\n\nCommands:\n",
          out);
    for (const cli_command *command = cli_commands; command->name; command++)
        fprintf(out, "  %-12s%s\n", command->name, command->purpose);
    fputs("\nExamples:\n"
          "  voxclust assemblies brain.mnc found\n"
          "  voxclust run brain.mnc out\n"
          "  mincextract -float brain.mnc | voxclust run --like brain.mnc - out\n\n"
          "See 'voxclust COMMAND --help', 'voxclust --version' and voxclust(1).\n",
          out);
}

void cli_print_help(const cli_command *command)
{
    printf("usage: voxclust %s [options] %s\n\n%c%s.\n\nOptions, with their defaults:\n",
           command->name, command->arguments, toupper((unsigned char)command->purpose[0]),
           command->purpose + 1);
    for (const cli_option *option = cli_options; option->name; option++) {
        char form[48];
        snprintf(form, sizeof form, "%s%s %s", option->name[1] ? "--" : "-", option->name,
                 option->value ? option->value : "");
        if (option->groups & command->groups)
            printf("  %-20s %s\n", form, option->help);
    }
    printf("\nSee voxclust-%s(1).\n", command->name);
}

static void quote_word(FILE *out, const char *word)
{
    bool plain = word[0] != '\0';
    for (const char *c = word; *c; c++)
        plain &= isalnum((unsigned char)*c) || strchr("-_./:,=+@%", *c);
    fputs(plain ? " " : " '", out);
    for (const char *c = word; *c; c++)
        fprintf(out, *c == '\'' ? "'\\%c'" : "%c", *c);
    fputs(plain ? "" : "'", out);
}

char *cli_quote(int argc, char **argv)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    fputs("voxclust", out);
    for (int i = 1; i < argc; i++)
        quote_word(out, argv[i]);
    if (fclose(out) == 0)
        return text;
    free(text);
    return NULL;
}
