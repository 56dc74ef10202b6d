/* Ranges of memory that a long computation prefetches a little at a time. In one burst, the processor would
 * wait for them. */
#ifndef VG_KERNELS_CPU_PREFETCH_QUEUE_H
#define VG_KERNELS_CPU_PREFETCH_QUEUE_H

#include "kernels/cpu/vector.h"

enum { MOST_RANGES = 24 };

typedef struct {
    struct {
        uintptr_t at, end;
    } ranges[MOST_RANGES];
    int count, current;
    size_t bytes; /* in all ranges */
    size_t pace;  /* bytes for each step of the computation */
} prefetch_queue;

/* A full queue ignores the range. */
INLINE void queue_prefetch(prefetch_queue *queue, const void *memory, size_t bytes) {
    if (queue->count == MOST_RANGES)
        return;
    queue->ranges[queue->count].at = (uintptr_t)memory;
    queue->ranges[queue->count].end = (uintptr_t)memory + bytes;
    queue->count++;
    queue->bytes += bytes;
}

typedef struct {
    uintptr_t at;
    size_t pace;
} cursor;

/* Where to prefetch for the next `steps` steps. With nothing left in the queue it stands still on cached
 * memory. */
INLINE cursor take(prefetch_queue *queue, int steps) {
    if (queue->current == queue->count)
        return (cursor){.at = (uintptr_t)queue, .pace = 0};
    cursor taken = {.at = queue->ranges[queue->current].at, .pace = queue->pace};
    queue->ranges[queue->current].at += queue->pace * steps;
    if (queue->ranges[queue->current].at >= queue->ranges[queue->current].end)
        queue->current++;
    return taken;
}

INLINE void prefetch_next(cursor *ahead) {
    prefetch(ahead->at);
    ahead->at += ahead->pace;
}

#endif
