/* Runs every suite that was linked in. CK_RUN_SUITE=name runs one. */
#include <stdlib.h>

#include "support.h"

enum { TIMEOUT_SECONDS = 600 };

static SRunner *runner;

void suite_register(const char *name, void (*add)(TCase *tests))
{
    Suite *suite = suite_create(name);
    TCase *tests = tcase_create(name);
    tcase_add_checked_fixture(tests, test_begin, test_end);
    tcase_set_timeout(tests, TIMEOUT_SECONDS);
    add(tests);
    suite_add_tcase(suite, tests);
    if (runner)
        srunner_add_suite(runner, suite);
    else
        runner = srunner_create(suite);
}

int main(void)
{
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
