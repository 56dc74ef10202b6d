/* Paths, folders, and files that are replaced whole or not at all. */
#ifndef VG_BASE_FILES_H
#define VG_BASE_FILES_H

#include "base/text.h"

#include <stdio.h>

bool vg_exists(const char *path);
bool vg_is_folder(const char *path);
bool vg_same_file(const char *a, const char *b);
const char *vg_base_name(const char *path);
/* These return NULL, with the error set, on failure. An absolute `name` stands alone. */
VG_CHECKED char *vg_path(vg_scope *scope, const char *folder, const char *name);
VG_CHECKED char *vg_folder_of(vg_scope *scope, const char *path);
VG_CHECKED char *vg_absolute_path(vg_scope *scope, const char *path);

/* With any missing parents. */
vg_status vg_make_folder(vg_scope *scope, const char *path);
/* Names in byte order, hidden ones left out. */
vg_status vg_list_folder(vg_scope *scope, const char *path, vg_names *names);
/* A file or an empty folder. It need not exist. */
vg_status vg_remove(vg_scope *scope, const char *path);

/* Removes what killed processes left half-written in a folder that nobody else is writing. */
vg_status vg_remove_leftovers(vg_scope *scope, const char *folder);

/* The scope closes the file. */
vg_status vg_open_file(vg_scope *scope, const char *path, FILE **file, int64_t *size);
vg_status vg_read_at(vg_scope *scope, FILE *file, const char *path, int64_t offset, void *into, size_t size);
/* A NUL follows the bytes. */
vg_status vg_read_file(vg_scope *scope, const char *path, char **bytes, size_t *size);
/* As UTF-8, whatever it was saved in. */
vg_status vg_read_text(vg_scope *scope, const char *path, char **text);

/* Write to `temporary`, then commit. Without a commit the scope removes it, and `path` is untouched. */
typedef struct {
    const char *path;
    char *temporary;
    bool committed;
} vg_replacement;

vg_status vg_replace_begin(vg_scope *scope, const char *path, vg_replacement **replacement);
vg_status vg_replace_commit(vg_scope *scope, vg_replacement *replacement);
vg_status vg_write_file(vg_scope *scope, const char *path, const void *bytes, size_t size);
vg_status vg_write_buffer(vg_scope *scope, const char *folder, const char *name, const vg_buffer *buffer);
/* Fails if writing `output` would destroy `input`. */
vg_status vg_check_distinct(vg_scope *scope, const char *input, const char *output);

/* A new, empty file that the scope removes. */
vg_status vg_temporary_file(vg_scope *scope, const char **path);
/* $VIGIL_CACHE, or vigil/ in the user's cache folder. It may not exist yet. */
vg_status vg_cache_folder(vg_scope *scope, const char **folder);
/* Where the CUDA and MPI modules are installed, under the prefix. */
#define VG_MODULE_FOLDER "lib/vigil"
/* Looks for an installed file: at `relative` to the program or library, then in `fallback`. */
vg_status vg_find_installed(vg_scope *scope, const char *const *relative, const char *fallback,
                            const char *name, const char **path);

#endif
