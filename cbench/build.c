/* The builds of Reknit that are timed: the one under test, and its rivals. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "cbench.h"

build build_load(const char *path) {
    const char *slash = strrchr(path, '/');
    if (!slash) die("a build needs a path with a folder, such as ./%s", path);
    build loaded = {.name = path, .library = dlopen(path, RTLD_NOW | RTLD_LOCAL)};
    if (!loaded.library) die("%s", dlerror());
#define LOAD(call) find_function(loaded.library, "reknit_" #call, &loaded.call);
    BUILD_CALLS(LOAD)
    if (!loaded.pool_new) die("%s is not a build of Reknit", path);
    CALL(&loaded, pool_new, 2, &loaded.pool);

    char drop_in[4096];
    snprintf(drop_in, sizeof drop_in, "%.*s/libreknit_isal.so", (int)(slash - path), path);
    if (dlopen(drop_in, RTLD_NOW | RTLD_LOCAL)) loaded.drop_in = isal_load(drop_in, "");
    return loaded;
}

void build_require_all(const build *own) {
#define REQUIRE(call) \
    if (!own->call) die("%s lacks reknit_" #call ", so it can only be a --rival", own->name);
    BUILD_CALLS(REQUIRE)
    if (!own->drop_in.library) die("there is no libreknit_isal.so beside %s", own->name);
}

bool build_has(const build *rival, const char *function) {
    return dlsym(rival->library, function) ||
           (rival->drop_in.library && dlsym(rival->drop_in.library, function));
}
