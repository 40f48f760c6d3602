/* Counts the instructions that run between two points. */
#ifndef COUNTER_H
#define COUNTER_H

void counter_start(const char *kernel);

/* Adds three numbers to the line of output: vector, scalar and prefetch instructions. */
void counter_stop(void);

#endif
