/* Folders that we write into: locking them, and putting files there safely. */
#ifndef VX_IO_FOLDER_H
#define VX_IO_FOLDER_H

#include "base/memory.h"
#include "io/file.h"

/* Ends the name of every file that is still being written. */
#define VX_PARTIAL ".partial"

typedef struct {
    int fd; /* -1 when closed */
    bool created;
    uint32_t tag; /* tells our drafts from those of other processes and machines */
    vx_path path;
} vx_folder;

vx_status vx_folder_open(vx_context *ctx, const char *path, vx_folder *folder);

/* Opens a folder for writing, creating it and its parents if need be. Fails if another process
 * has claimed it, unless both claims are shared. A claim ends with its process, however that ends.
 */
vx_status vx_folder_claim(vx_context *ctx, const char *path, bool shared, vx_folder *folder);

/* Removes the folder too, if the claim created it and it is empty. */
void vx_folder_close(vx_folder *folder);

/* Names are relative to the folder, and may contain slashes. */
bool vx_folder_has(const vx_folder *folder, const char *name);

/* The same where a failing disk must not pass for an absent file. */
vx_status vx_folder_find(vx_context *ctx, const vx_folder *folder, const char *name, bool *found);

vx_status vx_folder_make(vx_context *ctx, const vx_folder *folder, const char *name);
vx_status vx_folder_rename(vx_context *ctx, const vx_folder *folder, const char *from,
                           const char *to);

/* Removes a file or a whole tree without following links. It need not exist. */
vx_status vx_folder_remove(vx_context *ctx, const vx_folder *folder, const char *name);

/* Calls `visit` for each entry of the subfolder `name`, if there is one. */
vx_status vx_folder_list(vx_context *ctx, const vx_folder *folder, const char *name,
                         vx_status (*visit)(void *arg, const char *entry), void *arg);

/* Forces a file or a subfolder's entries to the disk; "." is the folder itself. */
vx_status vx_folder_sync(vx_context *ctx, const vx_folder *folder, const char *name);

/* Writes under a temporary name, syncs and renames: the file appears whole or not at all. */
vx_status vx_folder_put(vx_context *ctx, const vx_folder *folder, const char *name,
                        const void *data, size_t size);

/* The same in two steps, so that one wait for the disk can serve many drafts. */
vx_status vx_folder_draft(vx_context *ctx, const vx_folder *folder, const char *name,
                          const void *data, size_t size);
vx_status vx_folder_publish(vx_context *ctx, const vx_folder *folder, const char *name);

/* The same for a draft that is a folder, all of it synced. A folder of that name is removed. */
vx_status vx_folder_publish_tree(vx_context *ctx, const vx_folder *folder, const char *name);

/* Where the draft of `name` lies, for a library that must write the file itself. */
vx_status vx_folder_draft_path(vx_context *ctx, const vx_folder *folder, const char *name,
                               vx_path *path);

/* Removes the drafts that killed runs left in a subfolder. */
vx_status vx_folder_remove_drafts(vx_context *ctx, const vx_folder *folder, const char *name);

/* Reads up to `capacity` bytes and gives the file's whole size, or UINT64_MAX if it is absent. */
vx_status vx_folder_get(vx_context *ctx, const vx_folder *folder, const char *name, void *data,
                        size_t capacity, uint64_t *size);

/* A file of `size` zeros with no name, which vanishes when closed. With no folder it lies in
 * memory, which the caller must charge for. */
vx_status vx_folder_scratch(vx_context *ctx, const vx_folder *folder, uint64_t size, vx_file *file);

/* Fails unless the folder's disk has this much room. */
vx_status vx_folder_require_space(vx_context *ctx, const vx_folder *folder, uint64_t bytes);

#endif
