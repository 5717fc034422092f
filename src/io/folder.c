#include "io/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "base/random.h"
#include "base/text.h"
#include "os/os.h"

static uint32_t new_tag(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (uint32_t)vx_hash(vx_hash((uint64_t)getpid(), (uint64_t)now.tv_sec),
                             (uint64_t)now.tv_nsec);
}

vx_status vx_folder_open(vx_context *ctx, const char *path, vx_folder *folder)
{
    folder->fd = -1;
    folder->created = false;
    folder->tag = new_tag();
    VX_TRY(vx_path_format(ctx, &folder->path, "%s", path));
    char *text = folder->path.text;
    for (size_t n = strlen(text); n > 1 && text[n - 1] == '/'; n--)
        text[n - 1] = '\0';
    folder->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return folder->fd < 0 ? VX_SYSTEM(ctx, errno, "cannot open the folder %s", path) : VOXCLUST_OK;
}

static vx_status make_with_parents(vx_context *ctx, const char *path, bool *created)
{
    vx_path parent;
    int missing = ENOENT; /* why a parent is not there, which matters only if the last step fails */
    VX_TRY(vx_path_format(ctx, &parent, "%s", path));
    for (char *c = parent.text; *c; c++) {
        if (*c != '/' || c[strspn(c, "/")] == '\0')
            continue;
        *c = '\0';
        if (mkdir(parent.text, 0777) != 0 && errno != EEXIST && errno != ENOENT)
            missing = errno;
        *c = '/';
    }
    *created = mkdir(path, 0777) == 0;
    if (!*created && errno != EEXIST)
        return VX_SYSTEM(ctx, errno == ENOENT ? missing : errno, "cannot create the folder %s",
                         path);
    return VOXCLUST_OK;
}

vx_status vx_folder_claim(vx_context *ctx, const char *path, bool shared, vx_folder *folder)
{
    bool created;
    folder->fd = -1;
    VX_TRY(make_with_parents(ctx, path, &created));
    VX_TRY(vx_folder_open(ctx, path, folder));
    /* Where the file system has no locks we go on: files still appear only by renaming. */
    if (!vx_os_try_lock(folder->fd, shared)) {
        vx_folder_close(folder);
        return VX_FAIL(ctx, VOXCLUST_ERROR_EXISTS, "another voxclust is writing to %s", path);
    }
    folder->created = created && !shared;
    return VOXCLUST_OK;
}

void vx_folder_close(vx_folder *folder)
{
    if (folder->fd < 0)
        return;
    if (folder->created)
        rmdir(folder->path.text);
    close(folder->fd);
    folder->fd = -1;
}

static vx_status failed(vx_context *ctx, const char *verb, const vx_folder *folder,
                        const char *name)
{
    if (strcmp(name, ".") == 0)
        return VX_SYSTEM(ctx, errno, "cannot %s %s", verb, folder->path.text);
    return VX_SYSTEM(ctx, errno, "cannot %s %s/%s", verb, folder->path.text, name);
}

bool vx_folder_has(const vx_folder *folder, const char *name)
{
    struct stat info;
    return fstatat(folder->fd, name, &info, AT_SYMLINK_NOFOLLOW) == 0;
}

static vx_status look_up(vx_context *ctx, const vx_folder *folder, const char *name,
                         struct stat *info, bool *found)
{
    *found = fstatat(folder->fd, name, info, AT_SYMLINK_NOFOLLOW) == 0;
    if (!*found && errno != ENOENT && errno != ENOTDIR)
        return failed(ctx, "look for", folder, name);
    return VOXCLUST_OK;
}

vx_status vx_folder_find(vx_context *ctx, const vx_folder *folder, const char *name, bool *found)
{
    struct stat info;
    return look_up(ctx, folder, name, &info, found);
}

vx_status vx_folder_make(vx_context *ctx, const vx_folder *folder, const char *name)
{
    if (mkdirat(folder->fd, name, 0777) != 0 && errno != EEXIST)
        return failed(ctx, "create", folder, name);
    return VOXCLUST_OK;
}

vx_status vx_folder_rename(vx_context *ctx, const vx_folder *folder, const char *from,
                           const char *to)
{
    if (renameat(folder->fd, from, folder->fd, to) != 0)
        return failed(ctx, "rename a file to", folder, to);
    return VOXCLUST_OK;
}

vx_status vx_folder_list(vx_context *ctx, const vx_folder *folder, const char *name,
                         vx_status (*visit)(void *arg, const char *entry), void *arg)
{
    int fd = openat(folder->fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT ? VOXCLUST_OK : failed(ctx, "list", folder, name);
    DIR *listing = fdopendir(fd);
    if (!listing) {
        vx_status status = failed(ctx, "list", folder, name);
        close(fd);
        return status;
    }
    vx_status status = VOXCLUST_OK;
    while (status == VOXCLUST_OK) {
        errno = 0; /* which alone tells a failure from the end */
        const struct dirent *entry = readdir(listing);
        if (!entry) {
            status = errno ? failed(ctx, "list", folder, name) : VOXCLUST_OK;
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            status = visit(arg, entry->d_name);
    }
    closedir(listing);
    return status;
}

typedef struct {
    vx_context *ctx;
    const vx_folder *folder;
    const char *parent;
} removal;

static vx_status remove_entry(void *arg, const char *entry)
{
    const removal *r = arg;
    vx_path name;
    VX_TRY(vx_path_format(r->ctx, &name, "%s/%s", r->parent, entry));
    return vx_folder_remove(r->ctx, r->folder, name.text);
}

vx_status vx_folder_remove(vx_context *ctx, const vx_folder *folder, const char *name)
{
    struct stat info;
    bool found;
    VX_TRY(look_up(ctx, folder, name, &info, &found));
    if (!found)
        return VOXCLUST_OK;
    bool is_folder = S_ISDIR(info.st_mode);
    if (is_folder)
        VX_TRY(vx_folder_list(ctx, folder, name, remove_entry, &(removal){ctx, folder, name}));
    if (unlinkat(folder->fd, name, is_folder ? AT_REMOVEDIR : 0) != 0 && errno != ENOENT)
        return failed(ctx, "remove", folder, name);
    return VOXCLUST_OK;
}

/* Some file systems cannot sync a folder, and say so with EINVAL. */
static bool synced(int fd)
{
    return vx_os_sync(fd) || errno == EINVAL;
}

vx_status vx_folder_sync(vx_context *ctx, const vx_folder *folder, const char *name)
{
    int fd = openat(folder->fd, name, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return failed(ctx, "sync", folder, name);
    vx_status status = synced(fd) ? VOXCLUST_OK : failed(ctx, "sync", folder, name);
    close(fd);
    return status;
}

static vx_status draft_name(vx_context *ctx, const vx_folder *folder, const char *name,
                            vx_path *draft)
{
    return vx_path_format(ctx, draft, "%s.%08x" VX_PARTIAL, name, (unsigned)folder->tag);
}

vx_status vx_folder_draft_path(vx_context *ctx, const vx_folder *folder, const char *name,
                               vx_path *path)
{
    vx_path draft;
    VX_TRY(draft_name(ctx, folder, name, &draft));
    return vx_path_format(ctx, path, "%s/%s", folder->path.text, draft.text);
}

vx_status vx_folder_draft(vx_context *ctx, const vx_folder *folder, const char *name,
                          const void *data, size_t size)
{
    vx_path draft, shown;
    VX_TRY(draft_name(ctx, folder, name, &draft));
    VX_TRY(vx_path_format(ctx, &shown, "%s/%s", folder->path.text, name));
    int fd = openat(folder->fd, draft.text, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (fd < 0)
        return failed(ctx, "create", folder, name);
    vx_status status = vx_file_write(ctx, (vx_file){fd, shown.text}, data, size, 0);
    vx_os_start_writing(fd);
    if (close(fd) != 0 && status == VOXCLUST_OK)
        status = failed(ctx, "write to", folder, name);
    if (status != VOXCLUST_OK)
        unlinkat(folder->fd, draft.text, 0);
    return status;
}

vx_status vx_folder_publish(vx_context *ctx, const vx_folder *folder, const char *name)
{
    vx_path draft;
    VX_TRY(draft_name(ctx, folder, name, &draft));
    vx_status status = vx_folder_sync(ctx, folder, draft.text);
    if (status == VOXCLUST_OK)
        status = vx_folder_rename(ctx, folder, draft.text, name);
    if (status != VOXCLUST_OK)
        unlinkat(folder->fd, draft.text, 0);
    return status;
}

/* Where the file system cannot do it in one step, the name is vacant for a moment. */
static vx_status exchange(vx_context *ctx, const vx_folder *folder, const char *name,
                          const char *draft, vx_path *old)
{
    VX_TRY(vx_path_format(ctx, old, "%s", draft));
    if (vx_os_exchange(folder->fd, draft, name))
        return VOXCLUST_OK;
    VX_TRY(vx_path_format(ctx, old, "%s.old", draft));
    VX_TRY(vx_folder_rename(ctx, folder, name, old->text));
    vx_status status = vx_folder_rename(ctx, folder, draft, name);
    if (status != VOXCLUST_OK)
        vx_folder_rename(ctx, folder, old->text, name);
    return status;
}

vx_status vx_folder_publish_tree(vx_context *ctx, const vx_folder *folder, const char *name)
{
    vx_path draft, old;
    bool exists;
    VX_TRY(draft_name(ctx, folder, name, &draft));
    VX_TRY(vx_folder_find(ctx, folder, name, &exists));
    if (!exists)
        return vx_folder_rename(ctx, folder, draft.text, name);
    VX_TRY(exchange(ctx, folder, name, draft.text, &old));
    if (vx_folder_sync(ctx, folder, ".") != VOXCLUST_OK ||
        vx_folder_remove(ctx, folder, old.text) != VOXCLUST_OK) {
        vx_warn(ctx, "the new %s is in place, but the old one remains as %s: %s", name, old.text,
                ctx->message);
        vx_forget_failure(ctx);
    }
    return VOXCLUST_OK;
}

vx_status vx_folder_put(vx_context *ctx, const vx_folder *folder, const char *name,
                        const void *data, size_t size)
{
    VX_TRY(vx_folder_draft(ctx, folder, name, data, size));
    return vx_folder_publish(ctx, folder, name);
}

static bool is_draft(const char *name)
{
    size_t length = strlen(name), tail = sizeof ".01234567" VX_PARTIAL - 1;
    return length > tail && name[length - tail] == '.' &&
           strspn(name + length - tail + 1, "0123456789abcdef") == 8 &&
           strcmp(name + length - (sizeof VX_PARTIAL - 1), VX_PARTIAL) == 0;
}

static vx_status remove_draft(void *arg, const char *entry)
{
    return is_draft(entry) ? remove_entry(arg, entry) : VOXCLUST_OK;
}

vx_status vx_folder_remove_drafts(vx_context *ctx, const vx_folder *folder, const char *name)
{
    return vx_folder_list(ctx, folder, name, remove_draft, &(removal){ctx, folder, name});
}

vx_status vx_folder_get(vx_context *ctx, const vx_folder *folder, const char *name, void *data,
                        size_t capacity, uint64_t *size)
{
    vx_path shown;
    *size = UINT64_MAX;
    VX_TRY(vx_path_format(ctx, &shown, "%s/%s", folder->path.text, name));
    vx_file file = {openat(folder->fd, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK), shown.text};
    if (file.fd < 0)
        return errno == ENOENT ? VOXCLUST_OK : failed(ctx, "open", folder, name);

    struct stat info;
    vx_status status = fstat(file.fd, &info) == 0 ? VOXCLUST_OK : failed(ctx, "read", folder, name);
    if (status == VOXCLUST_OK) {
        *size = (uint64_t)info.st_size;
        status = vx_file_read(ctx, file, data, vx_min(*size, capacity), 0);
    }
    vx_file_close(&file);
    return status;
}

vx_status vx_folder_scratch(vx_context *ctx, const vx_folder *folder, uint64_t size, vx_file *file)
{
    if (!folder) {
        *file = (vx_file){vx_os_open_nameless(), "a scratch file in memory"};
        return file->fd >= 0 ? VOXCLUST_OK : VX_SYSTEM(ctx, errno, "cannot create %s", file->name);
    }
    vx_path name;
    VX_TRY(draft_name(ctx, folder, "scratch", &name));
    *file = (vx_file){openat(folder->fd, name.text, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600),
                      folder->path.text};
    if (file->fd >= 0 && unlinkat(folder->fd, name.text, 0) == 0 &&
        ftruncate(file->fd, (off_t)size) == 0)
        return VOXCLUST_OK;
    vx_status status = VX_SYSTEM(ctx, errno, "cannot create a scratch file in %s", file->name);
    vx_file_close(file);
    return status;
}

vx_status vx_folder_require_space(vx_context *ctx, const vx_folder *folder, uint64_t bytes)
{
    struct statvfs disk;
    if (fstatvfs(folder->fd, &disk) != 0 || disk.f_blocks == 0)
        return VOXCLUST_OK; /* unknown: the writes will tell */
    uint64_t room = vx_mul(disk.f_bavail, disk.f_frsize);
    if (room >= bytes)
        return VOXCLUST_OK;
    return VX_SYSTEM(ctx, 0, "not enough disk space in %s: this needs about %s and %s is free",
                     folder->path.text, vx_bytes(bytes).text, vx_bytes(room).text);
}
