/* Our own parsing in the layouts that are stored in HDF5, and of CaImAn's names. The first byte
 * picks one, and the rest are lines: they become the names and attributes of a sound HDF5 file, so
 * HDF5's own parser never sees them. */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fuzz.h"
#include "volume/cursor.h"
#include "volume/input/open.h"
#include "volume/readers/h5.h"

enum { FRAMES = 3, SIDE = 4 };

static const uint16_t samples[FRAMES * SIDE * SIDE] = {1, 2, 3};

/* The next line, or "" when there are no more. */
static const char *next(char **lines)
{
    return *lines ? strsep(lines, "\n") : "";
}

static hid_t with_parents(void)
{
    hid_t properties = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(properties, 1);
    return properties;
}

static void put(hid_t file, const char *parent, const char *name, hid_t type, int rank,
                const hsize_t *lengths, const void *values)
{
    char path[512];
    snprintf(path, sizeof path, "%.200s/%.200s", parent, name);
    hid_t space = H5Screate_simple(rank, lengths, NULL), properties = with_parents();
    hid_t dataset = H5Dcreate2(file, path, type, space, properties, H5P_DEFAULT, H5P_DEFAULT);
    H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values);
    vx_h5_close(dataset);
    vx_h5_close(properties);
    vx_h5_close(space);
}

static void put_images(hid_t file, const char *parent, const char *name, hsize_t n)
{
    put(file, parent, name, H5T_NATIVE_UINT16, 3, (hsize_t[]){n, SIDE, SIDE}, samples);
}

static hsize_t scan_numbers(const char *line, double numbers[8])
{
    hsize_t n = 0;
    for (char *end; n < 8 && (numbers[n] = strtod(line, &end), end > line); line = end)
        n++;
    return n;
}

static void put_numbers(hid_t file, const char *parent, const char *name, const char *line)
{
    double numbers[8];
    hsize_t n = scan_numbers(line, numbers);
    if (n > 0)
        put(file, parent, name, H5T_NATIVE_DOUBLE, 1, &n, numbers);
}

static void set(hid_t file, const char *parent, const char *child, const char *name, hid_t type,
                hsize_t n, const void *values)
{
    hid_t group = H5Oopen(file, parent, H5P_DEFAULT), space = H5Screate_simple(1, &n, NULL);
    hid_t attribute =
        H5Acreate_by_name(group, child, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    H5Awrite(attribute, type, values);
    vx_h5_close(attribute);
    vx_h5_close(space);
    vx_h5_close(group);
}

static void set_text(hid_t file, const char *parent, const char *child, const char *name,
                     const char *line)
{
    set(file, parent, child, name, H5T_C_S1, strlen(line), line);
}

static void set_numbers(hid_t file, const char *parent, const char *child, const char *name,
                        const char *line)
{
    double numbers[8];
    set(file, parent, child, name, H5T_NATIVE_DOUBLE, scan_numbers(line, numbers), numbers);
}

static hid_t create(const char *path)
{
    hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
    REQUIRE(file >= 0);
    return file;
}

static void write_imaris(char *lines)
{
    static const char *const extents[] = {"Unit", "ExtMin0", "ExtMax0", "ExtMax1", "ExtMax2", "Z"};
    static const char *const first = "/DataSet/ResolutionLevel 0/TimePoint 0/Channel 0";
    char second[256];
    hid_t file = create("a.ims");
    snprintf(second, sizeof second, "/DataSet/ResolutionLevel 0/%.200s", next(&lines));
    put_images(file, first, "Data", FRAMES);
    put_images(file, second, "Data", FRAMES);
    put_images(file, "/DataSetInfo/Image", "filler", 1);
    put_images(file, "/DataSetInfo/TimeInfo", "filler", 1);
    put_images(file, "/DataSetInfo/Channel 0", "filler", 1);
    for (char name[] = "ImageSizeX"; name[9] <= 'Z'; name[9]++)
        set_text(file, first, ".", name, next(&lines));
    for (size_t i = 0; i < VX_COUNT(extents); i++)
        set_text(file, "/DataSetInfo", "Image", extents[i], next(&lines));
    set_text(file, "/DataSetInfo", "TimeInfo", "TimePoint1", next(&lines));
    set_text(file, "/DataSetInfo", "TimeInfo", "TimePoint2", next(&lines));
    set_text(file, "/DataSetInfo", "Channel 0", "Name", next(&lines));
    vx_h5_close(file);
}

/* Files are named only within the folder of the run. */
static void put_external(hid_t file, const char *series, char **lines)
{
    char names[2][32] = {""};
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, sizeof names[0]);
    for (size_t i = 0; i < 2; i++) {
        snprintf(names[i], sizeof names[i], "%s", next(lines));
        for (char *c = names[i]; (c = strpbrk(c, "/\\"));)
            *c = '_';
    }
    put(file, series, "external_file", type, 1, (hsize_t[]){2}, names);
    vx_h5_close(type);
    set_numbers(file, series, "external_file", "starting_frame", next(lines));
    put_numbers(file, series, "dimension", next(lines));
}

static void write_nwb(char *lines, bool external)
{
    hid_t file = create("a.nwb");
    set_text(file, "/", ".", "nwb_version", "2.7.0");
    for (size_t i = 0; i < 4 && lines; i++) {
        char series[128];
        snprintf(series, sizeof series, "/acquisition/%.100s", next(&lines));
        put_images(file, series, "data", external ? 0 : FRAMES);
        set_text(file, series, ".", "neurodata_type", next(&lines));
        set_numbers(file, series, "data", "conversion", next(&lines));
        put_numbers(file, series, "timestamps", next(&lines));
        put_numbers(file, series, "starting_time", next(&lines));
        set_numbers(file, series, "starting_time", "rate", next(&lines));
        put_numbers(file, series, "imaging_plane/origin_coords", next(&lines));
        set_text(file, series, "imaging_plane/origin_coords", "unit", next(&lines));
        put_numbers(file, series, "imaging_plane/grid_spacing", next(&lines));
        put_numbers(file, series, "imaging_plane/light/emission_lambda", next(&lines));
        if (external)
            put_external(file, series, &lines);
    }
    vx_h5_close(file);
}

void fuzz_prepare(void)
{
    static const char npy[128 + sizeof samples] =
        "\x93NUMPY\1\0\x76\0{'descr': '<u2', 'fortran_order': False, 'shape': (3, 4, 4)}";
    vx_h5_silence();
    fuzz_write("a.npy", npy, sizeof npy);
    fuzz_write("b.npy", npy, sizeof npy);
    hid_t file = create("bdv.h5");
    for (int i = 0; i < 2 * FRAMES; i++) {
        char view[32];
        snprintf(view, sizeof view, "/t%05d/s%02d/0", i / 2, i % 2);
        put_images(file, view, "cells", FRAMES);
    }
    vx_h5_close(file);

    fuzz_seed_text("0<SpimData><BasePath>.</BasePath><SequenceDescription>"
                   "<ImageLoader format='bdv.hdf5'><hdf5>bdv.h5</hdf5><partition><path>b.h5</path>"
                   "</partition></ImageLoader><ViewSetups><ViewSetup><id>0</id><voxelSize>"
                   "<unit>um</unit><size>1 1 5</size></voxelSize></ViewSetup><ViewSetup><id>1</id>"
                   "<attributes><channel>1</channel><tile>2</tile></attributes></ViewSetup>"
                   "<Attributes><Channel><id>1</id><name>red</name></Channel></Attributes>"
                   "</ViewSetups><Timepoints><integerpattern>0, 1-8:1</integerpattern><id>9</id>"
                   "<first>0</first><last>2</last></Timepoints></SequenceDescription></SpimData>");
    fuzz_seed_text("1TimePoint 1/Channel 0\n4\n3\n2\num\n0\n4,5\n3\n10\n2\n"
                   "2020-01-02 09:59:59.750\n2020-01-02 10:00:00.250\nGFP");
    fuzz_seed_text("2Ch1Plane0\nTwoPhotonSeries\n2\n0 1 2\n\n\n0 0 5\num\n1e-6 1e-6\n510\n"
                   "Ch1Plane1\nOnePhotonSeries\n1\n\n0.1\n1\n0 0 9\num\n1e-6 1e-6\n510");
    fuzz_seed_text("3Brain\nTwoPhotonSeries\n1\n0 1 2 3 4 5\n\n\n0 0\nmeters\n1e-6 1e-6\n510\n"
                   "a.npy\nb.npy\n0 3\n4 4 1");
    fuzz_seed_text("4fish_d1_4_d2_2_d3_1_order_C_frames_3_.mmap");
}

static vx_status read_last_frame(vx_volume *volume)
{
    float values[SIDE * SIDE];
    const vx_box box = {0, vx_min(volume->n_voxels, VX_COUNT(values)), volume->n_frames - 1, 1};
    vx_cursor cursor = vx_cursor_new(&volume->arena, volume, box.n_voxels, 1);
    vx_status status = volume->arena.status;
    if (status == VOXCLUST_OK)
        status = vx_cursor_read(&cursor, box, values, 0);
    vx_batch_release(&cursor.batch);
    return status;
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    if (size == 0)
        return VOXCLUST_OK;
    char *text = fuzz_text(data + 1, size - 1), movie[200];
    const char *const inputs[] = {"a.xml", "a.ims", "a.nwb", "a.nwb", movie};
    size_t kind = (size_t)(data[0] + 2) % VX_COUNT(inputs); /* so that '0' is the first */
    snprintf(movie, sizeof movie, "m%.*s", (int)vx_min(strcspn(text, "/"), 190), text);
    if (kind == 0)
        fuzz_write("a.xml", data + 1, size - 1);
    else if (kind == 1)
        write_imaris(text);
    else if (kind < 4)
        write_nwb(text, kind == 3);
    else
        fuzz_write(movie, samples, sizeof samples);
    free(text);

    vx_volume volume;
    const vx_input_options options = {.channel = size % 3, .position = size % 5 == 0 ? 2 : 0};
    vx_status status = vx_volume_open(ctx, &inputs[kind], 1, &options, &volume);
    if (status == VOXCLUST_OK)
        status = read_last_frame(&volume);
    vx_volume_close(&volume);
    unlink(movie);
    return status;
}
