/* Each test lays out what /proc and the cgroup file systems would hold. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "io/file.h"
#include "os/cgroup.h"
#include "support.h"

#define NONE UINT64_MAX
#define OTHER_MOUNT "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"
#define V2(root)                                                                                   \
    OTHER_MOUNT "30 22 0:26 " root " v2 rw shared:4 master:1 - cgroup2 none rw,nsdelegate\n"
#define V1(root)                                                                                   \
    OTHER_MOUNT "31 22 0:27 " root " set rw - cgroup cgroup rw,cpuset\n"                           \
                "32 22 0:28 " root " cpu rw - cgroup cgroup rw,cpuacct,cpu\n"                      \
                "33 22 0:29 " root " memory rw - cgroup cgroup rw,memory\n"

static const struct {
    const char *name, *cgroup, *mountinfo;
    const char *files[5][2];
    uint64_t memory, cores;
} cases[] = {
    {"no cgroups", "", OTHER_MOUNT, {{0}}, NONE, NONE},
    {"not mounted", "0::/job\n", OTHER_MOUNT, {{"v2/job/memory.max", "1000\n"}}, NONE, NONE},
    {"version 2",
     "0::/job\n",
     V2("/"),
     {{"v2/job/memory.max", "6442450944\n"}, {"v2/job/cpu.max", "250000 100000\n"}},
     6 * VX_GIB,
     3},
    {"max",
     "0::/job\n",
     V2("/"),
     {{"v2/job/memory.max", "max\n"}, {"v2/job/cpu.max", "max 100000\n"}},
     NONE,
     NONE},
    {"memory.high",
     "0::/job\n",
     V2("/"),
     {{"v2/job/memory.max", "9000\n"}, {"v2/job/memory.high", "7000\n"}},
     7000,
     NONE},
    {"ancestors count, and siblings do not",
     "0::/a/b/c\n",
     V2("/"),
     {{"v2/a/b/c/memory.max", "9000\n"},
      {"v2/a/b/memory.max", "max\n"},
      {"v2/a/memory.max", "5000\n"},
      {"v2/a/d/memory.max", "10\n"},
      {"v2/a/b/cpu.max", "1000 100000\n"}},
     5000,
     1},
    {"a container with a namespace",
     "0::/\n",
     V2("/"),
     {{"v2/memory.max", "4000\n"}, {"memory.max", "10\n"}},
     4000,
     NONE},
    {"outside the namespace",
     "0::/../other\n",
     V2("/"),
     {{"v2/memory.max", "4000\n"}, {"other/memory.max", "10\n"}},
     NONE,
     NONE},
    {"the mount of a namesake",
     "0::/job12\n",
     V2("/job1"),
     {{"v2/memory.max", "10\n"}, {"v22/memory.max", "10\n"}},
     NONE,
     NONE},
    {"spaces and colons",
     "0::/my job/a:b\n",
     "30 22 0:26 /my\\040job c\\040g rw - cgroup2 none rw\n",
     {{"c g/a:b/memory.max", "3000\n"}},
     3000,
     NONE},
    {"version 1, beside an empty version 2",
     "5:cpuset:/x\n4:memory:/a/b\n3:cpuacct,cpu:/c\n0::/\n",
     V1("/") V2("/"),
     {{"memory/a/b/memory.limit_in_bytes", "9223372036854771712\n"},
      {"memory/a/memory.limit_in_bytes", "8000\n"},
      {"cpu/c/cpu.cfs_quota_us", "400000\n"},
      {"cpu/c/cpu.cfs_period_us", "100000\n"},
      {"set/a/memory.limit_in_bytes", "10\n"}},
     8000,
     4},
    {"no quota",
     "3:cpu:/\n",
     V1("/"),
     {{"cpu/cpu.cfs_quota_us", "-1\n"}, {"cpu/cpu.cfs_period_us", "100000\n"}},
     NONE,
     NONE},
    {"a container that mounts its own group",
     "4:memory:/docker/abc\n",
     V1("/docker/abc"),
     {{"memory/memory.limit_in_bytes", "2000\n"},
      {"memory/docker/abc/memory.limit_in_bytes", "10\n"}},
     2000,
     NONE},
    {"an ancestor that is not mounted",
     "4:memory:/pod/abc\n",
     V1("/pod/abc"),
     {{"memory/memory.limit_in_bytes", "9000\n"},
      {"memory/memory.stat", "cache 1\nhierarchical_memory_limit 6000\nrss 2\n"}},
     6000,
     NONE},
    {"nonsense",
     "::\n0\n0::/\n",
     " - \n1 - cgroup2 none rw\n" V2("/"),
     {{"v2/memory.max", ""},
      {"v2/memory.high", "99999999999999999999999\n"},
      {"v2/cpu.max", "5 0\n"}},
     NONE,
     NONE},
};

static void put(const char *name, const char *text)
{
    vx_path path;
    assert_ok(vx_path_format(ctx, &path, "%s", name));
    for (char *slash = path.text; (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = '\0';
        mkdir(path.text, 0777);
    }
    FILE *file = fopen(name, "w");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

START_TEST(finds_the_tightest_limits)
{
    put("proc/cgroup", cases[_i].cgroup);
    put("proc/mountinfo", cases[_i].mountinfo);
    for (size_t f = 0; f < VX_COUNT(cases->files) && cases[_i].files[f][0]; f++)
        put(cases[_i].files[f][0], cases[_i].files[f][1]);
    vx_limits found = vx_cgroup_limits("proc");
    ck_assert_msg(found.memory.amount == cases[_i].memory && found.cores.amount == cases[_i].cores,
                  "%s: %ju bytes and %ju cores", cases[_i].name, (uintmax_t)found.memory.amount,
                  (uintmax_t)found.cores.amount);
}
END_TEST

static uint64_t limiting_group(const char *membership)
{
    put("proc/cgroup", membership);
    return vx_cgroup_limits("proc").memory.group;
}

START_TEST(tells_who_shares_a_limit)
{
    put("proc/mountinfo", V2("/"));
    put("v2/job/memory.max", "5000\n");
    put("v2/job/a/memory.max", "5000\n");
    put("v2/job/b/memory.max", "max\n");
    put("v2/job/c/memory.max", "1000\n");
    ck_assert_uint_eq(limiting_group("0::/job/a\n"), limiting_group("0::/job/b\n"));
    ck_assert_uint_ne(limiting_group("0::/job/a\n"), limiting_group("0::/job/c\n"));
}
END_TEST

START_TEST(the_default_budget_leaves_a_quarter)
{
    ck_assert_uint_eq(vx_default_budget(vx_cgroup_limits("missing").memory.amount), 2 * VX_GIB);
    ck_assert_uint_eq(vx_default_budget(3 * VX_GIB), 2 * VX_GIB);
    ck_assert_uint_eq(vx_default_budget(2 * VX_GIB), 1536 * VX_MIB);
    ck_assert_uint_eq(vx_default_budget(500000000), 357 * VX_MIB);
    ck_assert_uint_eq(vx_default_budget(0), VX_MIB);
}
END_TEST

SUITE(cgroup)
{
    tcase_add_loop_test(tests, finds_the_tightest_limits, 0, VX_COUNT(cases));
    tcase_add_test(tests, tells_who_shares_a_limit);
    tcase_add_test(tests, the_default_budget_leaves_a_quarter);
}
