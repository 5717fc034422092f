/* PROCESS/cgroup gives the path of the process's group in each hierarchy, and PROCESS/mountinfo
 * tells which part of that hierarchy is mounted where. See cgroups(7) and proc(5). */
#define _GNU_SOURCE
#include "os/cgroup.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { LINE_SIZE = 2 * PATH_MAX, ROOT_FIELD = 3 };

/* Version 1 has a hierarchy for each controller. That of version 2 is listed with none. */
#define VERSION_2 ""

typedef struct {
    const char *root; /* the group that appears at the mount point */
    const char *point;
    const char *type;
    const char *options; /* in version 1, they name the controllers */
} mount;

static FILE *open_in(const char *folder, const char *name)
{
    char path[PATH_MAX];
    int length = snprintf(path, sizeof path, "%s/%s", folder, name);
    return length > 0 && (size_t)length < sizeof path ? fopen(path, "re") : NULL;
}

static bool read_line(FILE *file, char line[static LINE_SIZE])
{
    if (!file || !fgets(line, LINE_SIZE, file))
        return false;
    line[strcspn(line, "\n")] = '\0';
    return true;
}

static void close_if_open(FILE *file)
{
    if (file)
        fclose(file);
}

/* ---- The limits of one group ---- */

/* Number `index`, from 0, of those that follow `key` on a line. UINT64_MAX if there is none, as
 * where a file says "max" or "-1". */
static uint64_t read_number(const char *folder, const char *name, const char *key, size_t index)
{
    char line[LINE_SIZE];
    FILE *file = open_in(folder, name);
    bool found = false;
    while (!found && read_line(file, line))
        found = strncmp(line, key, strlen(key)) == 0;
    close_if_open(file);
    if (!found)
        return UINT64_MAX;
    char *text = line + strlen(key);
    uint64_t number = 0;
    for (size_t i = 0; i <= index; i++) {
        text += strspn(text, " ");
        if (!isdigit((unsigned char)*text))
            return UINT64_MAX;
        number = strtoull(text, &text, 10);
    }
    return number;
}

/* Groups come from the innermost outwards, and of equal limits the outer is shared more widely. */
static void tighten(vx_limit *limit, uint64_t amount, const char *folder)
{
    struct stat info;
    if (amount != UINT64_MAX && amount <= limit->amount)
        *limit = (vx_limit){amount, stat(folder, &info) == 0 ? info.st_ino : 0};
}

static uint64_t cores_for(uint64_t quota, uint64_t period)
{
    bool limited = quota != UINT64_MAX && period != UINT64_MAX && period > 0;
    return limited ? quota / period + (quota % period > 0 || quota == 0) : UINT64_MAX;
}

/* Past memory.high a process is not killed, but it is slowed to a crawl. */
static void read_version_2(const char *folder, vx_limits *limits)
{
    tighten(&limits->memory, read_number(folder, "memory.max", "", 0), folder);
    tighten(&limits->memory, read_number(folder, "memory.high", "", 0), folder);
    tighten(&limits->cores,
            cores_for(read_number(folder, "cpu.max", "", 0), read_number(folder, "cpu.max", "", 1)),
            folder);
}

static void read_memory_controller(const char *folder, vx_limits *limits)
{
    tighten(&limits->memory, read_number(folder, "memory.limit_in_bytes", "", 0), folder);
}

static void read_cpu_controller(const char *folder, vx_limits *limits)
{
    tighten(&limits->cores,
            cores_for(read_number(folder, "cpu.cfs_quota_us", "", 0),
                      read_number(folder, "cpu.cfs_period_us", "", 0)),
            folder);
}

static const struct hierarchy {
    const char *type, *controller;
    void (*read)(const char *folder, vx_limits *limits);
    const char *inherited; /* the key in memory.stat that covers ancestors which are not mounted */
} hierarchies[] = {
    {"cgroup2", VERSION_2, read_version_2, NULL},
    {"cgroup", "memory", read_memory_controller, "hierarchical_memory_limit "},
    {"cgroup", "cpu", read_cpu_controller, NULL},
};

/* ---- Finding the groups ---- */

/* The list is parted by commas. An empty one holds the empty name. */
static bool is_listed(const char *name, const char *list)
{
    for (size_t length;; list += length + 1) {
        length = strcspn(list, ",");
        if (length == strlen(name) && strncmp(list, name, length) == 0)
            return true;
        if (list[length] == '\0')
            return false;
    }
}

/* Each line is "number:controllers:path". Gives the path within `line`, or NULL. */
static const char *find_group(const char *process, const char *controller,
                              char line[static LINE_SIZE])
{
    FILE *file = open_in(process, "cgroup");
    const char *group = NULL;
    while (!group && read_line(file, line)) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        if (rest && is_listed(controller, controllers))
            group = rest;
    }
    close_if_open(file);
    return group;
}

/* mountinfo writes a space as \040, and likewise a tab, a newline and a backslash. */
static const char *unescape(char *path)
{
    char *to = path;
    for (const char *from = path; *from; to++) {
        if (*from == '\\' && strspn(from + 1, "01234567") >= 3) {
            *to = (char)((from[1] - '0') << 6 | (from[2] - '0') << 3 | (from[3] - '0'));
            from += 4;
        } else {
            *to = *from++;
        }
    }
    *to = '\0';
    return path;
}

/* "id parent device root point ... - type source options" */
static bool parse_mount(char *line, mount *m)
{
    char *tail = strstr(line, " - ");
    if (!tail)
        return false;
    *tail = '\0';
    tail += strlen(" - ");
    for (size_t field = 0; field < ROOT_FIELD; field++)
        strsep(&line, " ");
    char *root = strsep(&line, " "), *point = strsep(&line, " ");
    const char *type = strsep(&tail, " ");
    strsep(&tail, " ");
    if (!root || !point || !tail)
        return false;
    *m = (mount){unescape(root), unescape(point), type, tail};
    return true;
}

/* What the path of `group` adds to that of `root`, or NULL if it lies outside. A container often
 * has only its own group mounted. */
static const char *path_below(const char *root, const char *group)
{
    size_t length = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (strncmp(group, root, length) != 0)
        return NULL;
    const char *rest = group + length;
    if (*rest == '\0' || strcmp(rest, "/") == 0)
        return "";
    bool climbs = strcmp(rest, "/..") == 0 || strncmp(rest, "/../", 4) == 0;
    return *rest == '/' && !climbs ? rest : NULL;
}

static void read_up_to_mount(const struct hierarchy *h, const char *point, const char *below,
                             vx_limits *limits)
{
    char folder[PATH_MAX];
    if ((size_t)snprintf(folder, sizeof folder, "%s%s", point, below) >= sizeof folder)
        return;
    if (h->inherited)
        tighten(&limits->memory, read_number(folder, "memory.stat", h->inherited, 0), folder);
    h->read(folder, limits);
    for (char *slash; (slash = strrchr(folder + strlen(point), '/'));) {
        *slash = '\0';
        h->read(folder, limits);
    }
}

static void read_hierarchy(const char *process, const struct hierarchy *h, vx_limits *limits)
{
    char membership[LINE_SIZE], line[LINE_SIZE];
    const char *group = find_group(process, h->controller, membership);
    if (!group)
        return;
    FILE *mounts = open_in(process, "mountinfo");
    for (mount m; read_line(mounts, line);) {
        if (!parse_mount(line, &m) || strcmp(m.type, h->type) != 0)
            continue;
        const char *below = path_below(m.root, group);
        if (below && (strcmp(h->controller, VERSION_2) == 0 || is_listed(h->controller, m.options)))
            read_up_to_mount(h, m.point, below, limits);
    }
    close_if_open(mounts);
}

vx_limits vx_cgroup_limits(const char *process)
{
    vx_limits limits = VX_NO_LIMITS;
    for (size_t i = 0; i < sizeof hierarchies / sizeof *hierarchies; i++)
        read_hierarchy(process, &hierarchies[i], &limits);
    return limits;
}
