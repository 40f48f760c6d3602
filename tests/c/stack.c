/* Runs every verb on a thread with a small stack.
 *
 *     stack KIB
 */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>

#define main every_verb
#include "verbs.c"
#undef main

static void *run(void *unused) {
    EXPECT(every_verb() == EXIT_SUCCESS);
    return unused;
}

int main(int argc, char **argv) {
    pthread_attr_t attributes;
    pthread_t thread;
    EXPECT(argc == 2 && pthread_attr_init(&attributes) == 0);
    EXPECT(pthread_attr_setstacksize(&attributes, (size_t)atoi(argv[1]) << 10) == 0);
    EXPECT(pthread_create(&thread, &attributes, run, NULL) == 0 && pthread_join(thread, NULL) == 0);
    return pthread_attr_destroy(&attributes);
}
