/* What stands in for the extensions of glibc. */
#include "base/text.h"
#include "base/random.h"
#include "base/sort.h"
#include "support.h"

START_TEST(names_are_in_the_order_of_counting)
{
    static const char *const rising[] = {"",
                                         "1",
                                         "a",
                                         "spot",
                                         "spot 0",
                                         "spot 00",
                                         "spot 01",
                                         "spot 1",
                                         "spot 1a",
                                         "spot 1b2",
                                         "spot 1b10",
                                         "spot 9",
                                         "spot 010",
                                         "spot 11",
                                         "spot 99999999999999999999",
                                         "spot 100000000000000000000",
                                         "spot a",
                                         "spot \xc3\xa9"};
    for (size_t i = 0; i < VX_COUNT(rising); i++) {
        for (size_t j = 0; j < VX_COUNT(rising); j++) {
            int order = vx_compare_counting(rising[i], rising[j]);
            ck_assert_msg((order < 0) == (i < j) && (order > 0) == (i > j), "'%s' and '%s'",
                          rising[i], rising[j]);
        }
    }
}
END_TEST

START_TEST(words_are_found_in_any_case)
{
    ck_assert(vx_mentions("Time", "time") && vx_mentions("frameTIME", "time"));
    ck_assert(!vx_mentions("tim", "time") && !vx_mentions("", "time"));
}
END_TEST

START_TEST(the_last_character_is_sought_before_the_end)
{
    const char *name = ".a.nii.gz";
    ck_assert_ptr_eq(vx_find_last(name, 6, '.'), name + 2);
    ck_assert_ptr_eq(vx_find_last(name, 2, '.'), name);
    ck_assert_ptr_null(vx_find_last(name, 0, '.'));
}
END_TEST

static int by_key(const void *first, const void *second, void *keys)
{
    const double *key = keys;
    double a = key[*(const uint16_t *)first], b = key[*(const uint16_t *)second];
    return (a > b) - (a < b);
}

START_TEST(sorting_orders_and_keeps_every_item)
{
    enum { MOST = 70 };
    vx_random random = vx_random_new(1, 0);
    for (size_t n = 0; n <= MOST; n++) {
        double keys[MOST];
        uint16_t items[MOST];
        bool seen[MOST] = {0};
        for (size_t i = 0; i < n; i++) {
            keys[i] = (int)(20 * vx_random_uniform(&random));
            items[i] = (uint16_t)i;
        }
        vx_sort(items, n, sizeof *items, by_key, keys);
        for (size_t i = 0; i < n; i++) {
            ck_assert(!seen[items[i]] && (i == 0 || keys[items[i - 1]] <= keys[items[i]]));
            seen[items[i]] = true;
        }
    }
}
END_TEST

SUITE(text)
{
    tcase_add_test(tests, names_are_in_the_order_of_counting);
    tcase_add_test(tests, words_are_found_in_any_case);
    tcase_add_test(tests, the_last_character_is_sought_before_the_end);
    tcase_add_test(tests, sorting_orders_and_keeps_every_item);
}
