/* Prints each form of the version, and the name of each of -DSTATUSES and of a wrong one. */
#include <limits.h>
#include <reknit.h>
#include <stdio.h>

#if REKNIT_VERSION_NUMBER < 1000
#error "the preprocessor cannot compare the version"
#endif

int main(void) {
    const int statuses[] = {STATUSES, INT_MIN}, number = REKNIT_VERSION_NUMBER;
    printf("%s\n%s\n", reknit_version(), REKNIT_VERSION_STRING);
    printf("%d.%d.%d\n", REKNIT_VERSION_MAJOR, REKNIT_VERSION_MINOR, REKNIT_VERSION_PATCH);
    printf("%d.%d.%d\n", number / 1000000, number / 1000 % 1000, number % 1000);
    for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++)
        puts(reknit_status_name(statuses[i]));
    return 0;
}
