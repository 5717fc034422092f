/* From the words of a command line to a request. Options may stand anywhere and take one dash or
 * two. They cannot be shortened, so that a new option never breaks an old script. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"

enum { LONGEST_NAME = 32 };

/* Tracks the known word nearest to a mistyped one. */
typedef struct {
    const char *typed, *best;
    size_t length, distance;
} guess;

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Edits between the words, where swapping neighbours is one edit and so is stopping short. */
static void consider(guess *g, const char *word)
{
    size_t n = least(g->length, LONGEST_NAME), m = least(strlen(word), LONGEST_NAME);
    size_t edits[LONGEST_NAME + 1][LONGEST_NAME + 1];
    for (size_t i = 0; i <= n; i++) {
        for (size_t j = 0; j <= m; j++) {
            edits[i][j] = i + j;
            if (i > 0 && j > 0)
                edits[i][j] = least(least(edits[i - 1][j], edits[i][j - 1]) + 1,
                                    edits[i - 1][j - 1] +
                                        (tolower((unsigned char)g->typed[i - 1]) != word[j - 1]));
            if (i > 1 && j > 1 && g->typed[i - 1] == word[j - 2] && g->typed[i - 2] == word[j - 1])
                edits[i][j] = least(edits[i][j], edits[i - 2][j - 2] + 1);
        }
    }
    size_t distance = n >= 3 && strncmp(g->typed, word, n) == 0 ? 1 : edits[n][m];
    if (distance <= 1 + n / 4 && distance < m && (!g->best || distance < g->distance)) {
        g->best = word;
        g->distance = distance;
    }
}

const cli_command *cli_find_command(const char *name)
{
    const char *bare = name + strspn(name, "-");
    guess g = {.typed = bare, .length = strlen(bare)};
    for (const cli_command *command = cli_commands; command->name; command++) {
        if (strcmp(command->name, name) == 0)
            return command;
        consider(&g, command->name);
    }
    consider(&g, "help");
    consider(&g, "version");
    fprintf(stderr, "voxclust: there is no command '%s'; ", name);
    if (g.best)
        fprintf(stderr, "did you mean '%s'?\n", g.best);
    else if (name[0] == '-' && name[1])
        fputs("options come after the command\n", stderr);
    else if (access(name, F_OK) == 0)
        fprintf(stderr, "did you mean 'run %s'?\n", name);
    else
        fputs("see 'voxclust --help'\n", stderr);
    return NULL;
}

static const char *dashes_of(const char *name)
{
    return name[1] ? "--" : "-";
}

/* Names the commands that take an option of these groups. */
static void list_takers(unsigned groups)
{
    const char *before = "it is for ";
    for (const cli_command *command = cli_commands; command->name; command++) {
        if (!(command->groups & groups))
            continue;
        fprintf(stderr, "%s'%s'", before, command->name);
        before = ", ";
    }
    fputc('\n', stderr);
}

static const cli_option *find_option(const cli_command *command, const char *word)
{
    const char *name = word + (word[1] == '-' ? 2 : 1);
    guess g = {.typed = name, .length = strcspn(name, "=")};
    unsigned elsewhere = 0;
    if (strcmp(word, "-h") == 0)
        g = (guess){.typed = "help", .length = 4};
    else if (word[1] == 'k' && isdigit((unsigned char)word[2]))
        g.length = 1;
    for (const cli_option *option = cli_options; option->name; option++) {
        bool same = strlen(option->name) == g.length && !strncmp(option->name, g.typed, g.length);
        if (!(option->groups & command->groups))
            elsewhere |= same ? option->groups : 0;
        else if (same)
            return option;
        else
            consider(&g, option->name);
    }
    fprintf(stderr, "voxclust %s: unknown option '%s'; ", command->name, word);
    if (elsewhere)
        list_takers(elsewhere);
    else if (g.best)
        fprintf(stderr, "did you mean '%s%s'?\n", dashes_of(g.best), g.best);
    else
        fprintf(stderr, "see 'voxclust %s --help'\n", command->name);
    return NULL;
}

static bool scan_whole(const char *text, char **end, uint64_t *value)
{
    errno = 0;
    *value = strtoull(text, end, 10);
    return isdigit((unsigned char)text[0]) && errno == 0 && *value <= INT64_MAX;
}

static bool scan_number(const char *text, char **end, double *value)
{
    *value = strtod(text, end);
    return *end != text && isfinite(*value);
}

static bool scan_bytes(const char *text, uint64_t *bytes)
{
    static const char units[] = "KMGT";
    char *end;
    double value;
    if (!scan_number(text, &end, &value) || value < 0)
        return false;
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    if (unit) {
        value = ldexp(value, 10 * (int)(unit - units + 1));
        end += end[1] == 'i' ? 2 : 1;
    }
    end += toupper((unsigned char)*end) == 'B';
    *bytes = value < 0x1p62 ? (uint64_t)value : 0;
    return *end == '\0' && *bytes > 0;
}

static bool scan_range(const char *text, uint64_t *range)
{
    char *end;
    if (!scan_whole(text, &end, &range[0]))
        return false;
    range[1] = range[0];
    return (*end != ':' || scan_whole(end + 1, &end, &range[1])) && *end == '\0' && range[0] > 0 &&
           range[1] > 0;
}

/* Gives NULL, or what the option takes if the text is not that. */
static const char *store_value(const cli_option *option, const char *text, void *place)
{
    char *end;
    switch (option->kind) {
    case CLI_FLAG: *(int64_t *)place = 1; return text ? "no value" : NULL;
    case CLI_TEXT: *(const char **)place = text; return text[0] ? NULL : "a value";
    case CLI_COUNT:
        return scan_whole(text, &end, place) && !*end && *(uint64_t *)place > 0
                   ? NULL
                   : "a whole number from 1 up";
    case CLI_WHOLE:
        return scan_whole(text, &end, place) && !*end ? NULL : "a whole number from 0 up";
    case CLI_NUMBER:
        return scan_number(text, &end, place) && !*end && *(double *)place >= 0
                   ? NULL
                   : "a plain number, not negative";
    case CLI_SIGNED: return scan_number(text, &end, place) && !*end ? NULL : "a plain number";
    case CLI_BYTES: return scan_bytes(text, place) ? NULL : "a size such as 512M or 2G";
    default: return scan_range(text, place) ? NULL : "a number from 1 up, or a range such as 2:50";
    }
}

/* Moves `at` past the option and its value. */
static bool take_option(const cli_command *command, char **argv, int *at, cli_request *request)
{
    const char *word = argv[(*at)++], *equals = strchr(word, '=');
    const cli_option *option = find_option(command, word);
    if (!option)
        return false;
    const char *dashes = dashes_of(option->name), *text = equals ? equals + 1 : NULL;
    if (word[1] == 'k' && isdigit((unsigned char)word[2]))
        text = word + 2;
    if (option->kind != CLI_FLAG && !text && !(text = argv[(*at)++])) {
        fprintf(stderr, "voxclust %s: %s%s needs a value\n", command->name, dashes, option->name);
        return false;
    }
    void *place = (char *)request + option->offset;
    const char *wanted = store_value(option, text, place);
    request->cluster.given |= place == &request->cluster.seed     ? VOXCLUST_GIVEN_SEED
                              : place == &request->cluster.offset ? VOXCLUST_GIVEN_OFFSET
                                                                  : 0;
    if (wanted)
        fprintf(stderr, "voxclust %s: %s%s takes %s, not '%s'\n", command->name, dashes,
                option->name, wanted, text);
    return !wanted;
}

bool cli_parse(const cli_command *command, int argc, char **argv, cli_request *request)
{
    bool options_ended = false;
    for (int at = 0; at < argc && !request->help;) {
        if (options_ended || argv[at][0] != '-' || argv[at][1] == '\0') {
            request->arguments[request->n_arguments++] = argv[at++];
        } else if (strcmp(argv[at], "--") == 0) {
            options_ended = true;
            at++;
        } else if (!take_option(command, argv, &at, request)) {
            return false;
        }
    }
    request->fit.preset = request->cluster.preset = request->preset;
    request->fit.clobber = request->cluster.clobber = request->simulate.clobber = request->clobber;
    bool complete =
        request->n_arguments + (request->assemblies.table != NULL) >= command->min_arguments &&
        request->n_arguments <= command->max_arguments;
    for (size_t i = 0; i < request->n_arguments; i++)
        complete &= request->arguments[i][0] != '\0';
    if (!complete && !request->help)
        fprintf(stderr, "usage: voxclust %s [options] %s\nSee 'voxclust %s --help'.\n",
                command->name, command->arguments, command->name);
    return complete || request->help;
}
