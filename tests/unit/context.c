/* The outcome of a call does not depend on what anyone has left in errno. */
#include <errno.h>
#include <stdio.h>

#include "io/folder.h"
#include "support.h"

static const int leftovers[] = {0, EIO, ENOMEM, ESTALE, ENOSPC};

static int leave_errno(void *error)
{
    errno = *(const int *)error;
    return 0;
}

START_TEST(bad_input_stays_bad_input)
{
    errno = leftovers[_i];
    ck_assert_int_eq(VX_BAD_INPUT(ctx, "it is damaged"), VOXCLUST_ERROR_INPUT);
    ck_assert_str_eq(ctx->message, "it is damaged");
}
END_TEST

/* The callback is polled while the list is read, just before its contents are refused. */
START_TEST(a_callback_may_set_errno)
{
    FILE *list = fopen("list", "wb");
    ck_assert(list && fwrite("ab\0cd", 1, 5, list) == 5 && fclose(list) == 0);
    int error = leftovers[_i];
    voxclust_settings settings = VOXCLUST_SETTINGS_INIT;
    settings.user = &error;
    settings.cancelled = leave_errno;
    voxclust_fit_options options = VOXCLUST_FIT_OPTIONS_INIT;
    options.list = true;
    voxclust_context *context = voxclust_context_new(&settings);
    errno = error;
    ck_assert_int_eq(voxclust_fit(context, (const char *[]){"list"}, 1, "store", &options),
                     VOXCLUST_ERROR_INPUT);
    ck_assert_str_eq(voxclust_message(context), "list is not a text file");
    voxclust_context_free(context);
}
END_TEST

static vx_status visit_and_leave_errno(void *error, const char *entry)
{
    (void)entry;
    leave_errno(error);
    return VOXCLUST_OK;
}

START_TEST(the_end_of_a_listing_is_no_failure)
{
    vx_folder folder;
    assert_ok(vx_folder_open(ctx, ".", &folder));
    assert_ok(vx_folder_make(ctx, &folder, "entry"));
    int error = errno = leftovers[_i];
    assert_ok(vx_folder_list(ctx, &folder, ".", visit_and_leave_errno, &error));
    vx_folder_close(&folder);
}
END_TEST

SUITE(context)
{
    tcase_add_loop_test(tests, bad_input_stays_bad_input, 0, VX_COUNT(leftovers));
    tcase_add_loop_test(tests, a_callback_may_set_errno, 0, VX_COUNT(leftovers));
    tcase_add_loop_test(tests, the_end_of_a_listing_is_no_failure, 0, VX_COUNT(leftovers));
}
