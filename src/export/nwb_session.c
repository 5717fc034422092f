#include "export/nwb_session.h"

#include <ctype.h>
#include <math.h>
#include <regex.h>
#include <stdio.h>
#include <time.h>

#include "model/file.h"
#include "os/os.h"
#include "volume/units.h"

#define NWB_VERSION "2.7.0"
#define UNKNOWN "unknown"

#define AMOUNT(unit) "([0-9]+(\\.[0-9]+)?" unit ")?"
#define DURATION                                                                                   \
    "P" AMOUNT("Y") AMOUNT("M") AMOUNT("W") AMOUNT("D") "(T" AMOUNT("H") AMOUNT("M")               \
        AMOUNT("S") ")?"

/* ---- Checking ---- */

static vx_status match(vx_context *ctx, const char *pattern, const char *text, bool *matches)
{
    regex_t compiled;
    if (regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB) != 0)
        return VX_FAIL(ctx, VOXCLUST_ERROR_MEMORY, "out of memory");
    *matches = regexec(&compiled, text, 0, NULL, 0) == 0;
    regfree(&compiled);
    return VOXCLUST_OK;
}

static vx_status require(vx_context *ctx, const char *option, const char *text, const char *pattern,
                         const char *wanted)
{
    bool matches = true;
    if (text)
        VX_TRY(match(ctx, pattern, text, &matches));
    return matches ? VOXCLUST_OK : VX_BAD_USAGE(ctx, "%s takes %s; not '%s'", option, wanted, text);
}

static bool is_on_the_calendar(const char *date)
{
    struct tm given = {0};
    if (!strptime(date, "%Y-%m-%d", &given))
        return false;
    struct tm normal = given;
    vx_os_utc_seconds(&normal);
    return normal.tm_mday == given.tm_mday && given.tm_year + 1900 > 0;
}

static vx_status check_start(vx_context *ctx, const char *start)
{
    static const char *const wanted = "a date, a time and its zone, as in 2024-05-17T09:30+02:00";
    if (!start)
        return VX_BAD_USAGE(ctx, "NWB must say when the recording began; give --session-start %s",
                            wanted);
    VX_TRY(require(ctx, "--session-start", start,
                   "^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]([01][0-9]|2[0-3]):[0-5][0-9]"
                   "(:[0-5][0-9](\\.[0-9]{1,9})?)?(Z|[+-](0[0-9]|1[0-4])(:?[0-5][0-9])?)$",
                   wanted));
    if (!is_on_the_calendar(start))
        return VX_BAD_USAGE(ctx, "--session-start %s is on a day that does not exist", start);
    return VOXCLUST_OK;
}

vx_status vx_nwb_check_session(const vx_export_job *job)
{
    static const char *const age = "an ISO 8601 duration, as in P6D for six days, or a range such "
                                   "as P6D/P8D";
    const voxclust_export_options *o = &job->options;
    VX_TRY(check_start(job->ctx, o->session_start));
    VX_TRY(require(job->ctx, "--sex", o->sex, "^([MFUO]|XX|XO)$",
                   "M, F, U for unknown or O for other, or XX or XO for a worm"));
    VX_TRY(require(job->ctx, "--age", o->age, "^(" DURATION ")?/?(" DURATION ")?$", age));
    VX_TRY(require(job->ctx, "--age", o->age, "^(P[^/P]*[YMWDHS])?(/(P[^/P]*[YMWDHS])?)?$", age));
    VX_TRY(require(job->ctx, "--age", o->age, "P", age));
    VX_TRY(require(job->ctx, "--species", o->species, "^([A-Z][a-z]+( [a-z]+)+|https?://.+)$",
                   "a Latin name, as in 'Danio rerio', or the address of an NCBI taxon"));
    VX_TRY(require(job->ctx, "--subject", o->subject, "^[^/]+$", "a name with no slash"));
    const double numbers[] = {o->excitation, o->emission, o->rate};
    for (size_t i = 0; i < VX_COUNT(numbers); i++)
        if (!isfinite(numbers[i]) || numbers[i] < 0)
            return VX_BAD_USAGE(job->ctx, "--excitation, --emission and --rate must be above 0");
    return VOXCLUST_OK;
}

/* ---- Writing ---- */

/* The options that were not given. */
typedef struct {
    char text[160];
} absent;

static void note_absent(absent *list, bool given, const char *option)
{
    if (!given)
        vx_append(list->text, sizeof list->text, "%s%s", list->text[0] ? ", " : "", option);
}

static const char *or_unknown(absent *list, const char *option, const char *text)
{
    note_absent(list, text != NULL, option);
    return text ? text : UNKNOWN;
}

static double or_nan(absent *list, const char *option, double number)
{
    note_absent(list, number > 0, option);
    return number > 0 ? number : NAN;
}

/* In the one form that every reader takes: with a T, seconds, and a colon in the zone. */
static void write_start(vx_nwb *nwb, const char *path, const char *start)
{
    char text[48] = "";
    const char *clock = start + 11, *zone = clock + strcspn(clock, "Z+-");
    const char *offset = *zone == 'Z' ? "+00" : zone;
    vx_append(text, sizeof text, "%.10sT%.*s%s%.3s:%s", start,
              (int)vx_min(15, (size_t)(zone - clock)), clock, zone - clock == 5 ? ":00" : "",
              offset, offset[3] ? offset + strlen(offset) - 2 : "00");
    vx_nwb_text(nwb, path, text);
}

static void write_root(vx_nwb *nwb, const voxclust_export_options *o, absent *unknown)
{
    static const char *const groups[] = {
        "/acquisition",           "/analysis",          "/general", "/processing", "/stimulus",
        "/stimulus/presentation", "/stimulus/templates"};
    char now[32];
    struct tm parts;
    strftime(now, sizeof now, "%Y-%m-%dT%H:%M:%S+00:00", gmtime_r(&(time_t){time(NULL)}, &parts));
    vx_nwb_set_type(nwb, "/", "NWBFile");
    vx_nwb_set_text(nwb, "/", "nwb_version", NWB_VERSION);
    for (size_t i = 0; i < VX_COUNT(groups); i++)
        vx_nwb_group(nwb, groups[i], NULL, NULL);
    vx_nwb_texts(nwb, "/file_create_date", (const char *[]){now}, 1);
    vx_nwb_text(nwb, "/identifier", o->identifier ? o->identifier : vx_nwb_uuid(nwb).text);
    vx_nwb_text(nwb, "/session_description", or_unknown(unknown, "--description", o->description));
    write_start(nwb, "/session_start_time", o->session_start);
    write_start(nwb, "/timestamps_reference_time", o->session_start);
}

static void write_if_given(vx_nwb *nwb, const char *path, const char *text)
{
    if (text)
        vx_nwb_text(nwb, path, text);
}

static void write_script(vx_nwb *nwb, const char *version, const char *command)
{
    size_t size = sizeof "# " VX_NWB_PROGRAM " \n" + strlen(version) + strlen(command);
    char *script = VX_NEW(&nwb->arena, char, size);
    vx_nwb_note(nwb, nwb->arena.status);
    if (!script)
        return;
    snprintf(script, size, "# " VX_NWB_PROGRAM " %s\n%s", version, command);
    vx_nwb_text(nwb, VX_NWB_SCRIPT, script);
}

static void write_origin(vx_nwb *nwb, const vx_export_job *job)
{
    const voxclust_export_options *o = &job->options;
    const char *command = json_string_value(json_object_get(job->saved.json, "command"));
    const char *version = json_string_value(json_object_get(job->saved.json, "version"));
    write_script(nwb, version ? version : "", command ? command : "");
    vx_nwb_set_text(nwb, VX_NWB_SCRIPT, "file_name", VX_NWB_PROGRAM);
    write_if_given(nwb, "/general/session_id", o->session);
    write_if_given(nwb, "/general/institution", o->institution);
    if (o->experimenter)
        vx_nwb_texts(nwb, "/general/experimenter",
                     (const char *[]){vx_nwb_utf8(nwb, o->experimenter)}, 1);
}

static void write_subject(vx_nwb *nwb, const voxclust_export_options *o)
{
    const struct {
        const char *option, *name, *text;
    } fields[] = {{"--subject", "subject_id", o->subject},
                  {"--species", "species", o->species},
                  {"--sex", "sex", o->sex},
                  {"--age", "age", o->age}};
    absent lacking = {""};
    if (o->subject || o->species || o->sex || o->age)
        vx_nwb_group(nwb, "/general/subject", "Subject", NULL);
    for (size_t i = 0; i < VX_COUNT(fields); i++) {
        note_absent(&lacking, fields[i].text != NULL, fields[i].option);
        write_if_given(nwb, vx_nwb_child("/general/subject", fields[i].name).text, fields[i].text);
    }
    if (lacking.text[0])
        vx_warn(nwb->ctx, "DANDI takes the file only if you also give %s", lacking.text);
}

static void write_lengths(vx_nwb *nwb, const char *path, const double *metres, size_t n)
{
    vx_nwb_array(nwb, path, H5T_NATIVE_DOUBLE, (vx_nwb_shape){1, {n}, {0}}, metres);
    vx_nwb_set_text(nwb, path, "unit", "meters");
}

/* A plane has a depth too if the recording gave it one, but no step in depth. */
static void write_grid(vx_nwb *nwb, const vx_geometry *geometry)
{
    double starts[VX_SPACE_AXES] = {0}, steps[VX_SPACE_AXES] = {NAN, NAN, NAN};
    size_t n_starts = 2, n_steps = 2;
    for (const vx_axis *axis = geometry->axes; axis < geometry->axes + geometry->n_axes; axis++) {
        size_t a = vx_axis_direction(axis);
        starts[a] = axis->start;
        steps[a] = axis->step;
        bool measured = vx_length_convert(&starts[a], axis->units, "m") &&
                        vx_length_convert(&steps[a], axis->units, "m");
        if (!measured && axis->length > 1) {
            vx_warn(nwb->ctx,
                    "the recording gave no size of a voxel along %s, so the file has no "
                    "grid_spacing; --spacing gives it",
                    axis->name);
            return;
        }
        if (axis->positions)
            vx_warn(nwb->ctx, "%s is irregular, and NWB takes only its mean step", axis->name);
        n_starts += a == 2 && measured;
        n_steps += a == 2 && axis->length > 1;
    }
    write_lengths(nwb, VX_NWB_PLANE "/origin_coords", starts, n_starts);
    write_lengths(nwb, VX_NWB_PLANE "/grid_spacing", steps, n_steps);
    vx_nwb_text(nwb, VX_NWB_PLANE "/reference_frame",
                "Along the recording's own axes x, y and z, from the origin that it states, or "
                "else from its first voxel.");
}

static void write_plane(vx_nwb *nwb, const vx_export_job *job, absent *unknown)
{
    const voxclust_export_options *o = &job->options;
    vx_nwb_group(nwb, "/general/devices", NULL, NULL);
    vx_nwb_group(nwb, "/general/devices/Microscope", "Device",
                 or_unknown(unknown, "--device", o->device));
    vx_nwb_group(nwb, "/general/optophysiology", NULL, NULL);
    vx_nwb_group(nwb, VX_NWB_PLANE, "ImagingPlane", NULL);
    vx_nwb_link(nwb, VX_NWB_PLANE "/device", "/general/devices/Microscope");
    vx_nwb_text(nwb, VX_NWB_PLANE "/description", "The plane or volume that was recorded.");
    vx_nwb_text(nwb, VX_NWB_PLANE "/indicator", or_unknown(unknown, "--indicator", o->indicator));
    vx_nwb_text(nwb, VX_NWB_PLANE "/location", or_unknown(unknown, "--location", o->location));
    vx_nwb_number(nwb, VX_NWB_PLANE "/excitation_lambda",
                  or_nan(unknown, "--excitation", o->excitation));
    vx_nwb_group(nwb, VX_NWB_PLANE "/OpticalChannel", "OpticalChannel", NULL);
    vx_nwb_text(nwb, VX_NWB_PLANE "/OpticalChannel/description",
                "The channel in which the cells were found.");
    vx_nwb_number(nwb, VX_NWB_PLANE "/OpticalChannel/emission_lambda",
                  or_nan(unknown, "--emission", o->emission));
    if (job->traits & VX_PLACED)
        write_grid(nwb, &job->geometry);
}

/* Cells from a table need no imaging plane, but nothing that is said of one may be lost. */
static bool needs_plane(const vx_export_job *job)
{
    const voxclust_export_options *o = &job->options;
    return (job->traits & VX_PLACED) || o->device || o->indicator || o->location ||
           o->excitation > 0 || o->emission > 0;
}

void vx_nwb_write_session(vx_nwb *nwb, const vx_export_job *job)
{
    absent unknown = {""};
    write_root(nwb, &job->options, &unknown);
    write_origin(nwb, job);
    if (needs_plane(job))
        write_plane(nwb, job, &unknown);
    if (unknown.text[0])
        vx_warn(nwb->ctx, "NWB requires what these give, so it is written as unknown: %s",
                unknown.text);
    write_subject(nwb, &job->options);
}
