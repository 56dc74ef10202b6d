/* Step 2 of spectral.h: down the columns, through the weights, and back up, all within the cache.
 *
 * A task takes a block at a time. The source side is transformed whole; the other side is then made one strip
 * of channel vectors at a time, and that strip's weights one quartet of column frequencies at a time. */
#include "kernels/cpu/complex_product.h"
#include "kernels/cpu/spectral_columns.h"

typedef struct {
    const spectral *plan;
    const row_spectra *from, *to;
    bool backward;
    bool data, weights; /* which of `to` and the weight gradient are wanted */
    int pairs, blocks;  /* over all trials */
    int shares;         /* tasks that divide `to`'s strips, when threads outnumber blocks */
    int blocks_a_task, threads;
} job;

/* Neighbouring channel vectors of `to`. */
typedef struct {
    int first, width;
} strip;

/* A thread's scratch. At each frequency the weight gradient comes first, and the data then takes its room. */
typedef struct {
    sheet source;        /* [channel vector, row] */
    sheet input;         /* [strip, row] */
    sum_sheet result;    /* likewise, in the same room */
    sum_sheet d_weights; /* [strip, source channel], for one quartet */
    sheet weights;       /* likewise, in the same room */
    vec *product_room;
    size_t bytes;
} sheets;

/* Returns where the bytes begin. */
static size_t set_aside(size_t *used, size_t bytes) {
    size_t start = *used;
    *used += VG_CEIL_DIV(bytes, LINE) * LINE;
    return start;
}

/* Without `scratch`, only the bytes are given. Odd steps spread the frequencies over the cache's sets. */
static sheets lay_out(const spectral *plan, int vectors, int rows, char *scratch) {
    enum { SPECTRA_A_SUM = BF16 ? 2 : 1 };
    size_t length = (size_t)plan->down.fft->length;
    ptrdiff_t padding = VG_CEIL_DIV(rows, ROW_GROUP) * ROW_GROUP - rows;
    ptrdiff_t source_step = ((ptrdiff_t)vectors * rows + padding) | 1;
    ptrdiff_t strip_step = ((ptrdiff_t)STRIP * rows + padding) | 1;
    ptrdiff_t weights_step = ((ptrdiff_t)STRIP * vectors * LANES) | 1;

    size_t used = 0;
    size_t source_at = set_aside(&used, sizeof(spectrum) * length * source_step);
    size_t strip_at = set_aside(&used, sizeof(cvec) * length * strip_step);
    size_t weights_at = set_aside(&used, sizeof(cvec) * QUARTET * weights_step);
    size_t product_at = set_aside(&used, ISA(product_room)(rows, vectors));
    if (!scratch)
        return (sheets){.bytes = used};
    return (sheets){
        .source = {(spectrum *)(scratch + source_at), source_step},
        .input = {(spectrum *)(scratch + strip_at), SPECTRA_A_SUM * strip_step},
        .result = {(cvec *)(scratch + strip_at), strip_step},
        .d_weights = {(cvec *)(scratch + weights_at), weights_step},
        .weights = {(spectrum *)(scratch + weights_at), weights_step},
        .product_room = (vec *)(scratch + product_at),
    };
}

size_t ISA(column_scratch_bytes)(const spectral *plan, const row_spectra *from) {
    return lay_out(plan, from->vectors, 2 * from->block_pairs * plan->down.tiles, NULL).bytes;
}

/* The two frequencies without a mirror come last, to even out the threads. */
static block block_at(const job *work, int index) {
    int last = work->plan->frequencies - 1;
    int64_t part = index % work->blocks;
    block made = {.frequency = (index / work->blocks + 1) % (last + 1)};
    made.mirrors = made.frequency == 0 || made.frequency == last ? 1 : 2;
    made.first_pair = (int)(work->pairs * part / work->blocks);
    made.pairs = (int)(work->pairs * (part + 1) / work->blocks) - made.first_pair;
    made.rows = made.mirrors * made.pairs * work->plan->down.tiles;
    return made;
}

static int strip_count(const row_spectra *side) {
    return VG_CEIL_DIV(side->vectors, STRIP);
}

static strip strip_of(const row_spectra *side, int index) {
    return (strip){.first = index * STRIP, .width = VG_MIN(STRIP, side->vectors - index * STRIP)};
}

static const spectrum *taps_of(const job *work, block at, strip part) {
    const spectrum *all = work->backward ? work->plan->back_taps : work->plan->taps;
    return all + taps_offset(work->plan, work->from, work->to, at.frequency, part.first);
}

static cvec *d_taps_of(const job *work, block at, strip part) {
    return work->plan->d_taps + taps_offset(work->plan, work->from, work->to, at.frequency, part.first);
}

static size_t tap_count(const job *work, strip part) {
    return (size_t)taps_offset(work->plan, work->from, work->to, 0, part.width);
}

static void queue_columns(prefetch_queue *queue, const job *work, const row_spectra *side, block at,
                          strip part) {
    for (int vector = part.first; vector < part.first + part.width; vector++)
        for (int mirror = 0; mirror < at.mirrors; mirror++)
            queue_prefetch(queue, columns_of(work->plan, side, at, mirror, vector),
                           sizeof(spectrum) * at.pairs * side->rows);
}

/* While one strip of a block is multiplied: its own outputs or the next strip's inputs, the next strip's
 * taps, and a share of the next block's source. */
static void queue_what_follows(const job *work, block at, block next, int index, prefetch_queue *queue) {
    int strips = strip_count(work->to);
    strip own = strip_of(work->to, index);
    strip following = strip_of(work->to, (index + 1) % strips);
    block its_block = index + 1 < strips ? at : next;
    if (work->weights) {
        queue_prefetch(queue, d_taps_of(work, its_block, following),
                       sizeof(cvec) * tap_count(work, following));
        queue_columns(queue, work, work->to, its_block, following);
    } else {
        queue_columns(queue, work, work->to, at, own);
    }
    if (work->data)
        queue_prefetch(queue, taps_of(work, its_block, following),
                       sizeof(spectrum) * tap_count(work, following));

    int sources = work->from->vectors;
    strip share = {.first = index * sources / strips};
    share.width = (index + 1) * sources / strips - share.first;
    queue_columns(queue, work, work->from, next, share);

    size_t products = (size_t)(work->data + work->weights) * work->plan->down.fft->length;
    ISA(pace_prefetches)(queue, products * at.rows * sources * LANES * own.width);
}

static void add_weight_gradient(const spectral *plan, int k, const sheets *s, product p, cvec *d_taps) {
    int channels = p.width * p.vectors * LANES;
    quartet four = ISA(quartet_of)(plan, k);
    for (int i = 0; i < QUARTET; i++) {
        int f = four.frequencies[i];
        cvec *sums = s->d_weights.values + i * s->d_weights.step;
        if (f < 0) {
            memset(sums, 0, sizeof(cvec) * channels);
            continue;
        }
        p.a = s->source.values + f * s->source.step;
        ISA(multiply_rows)(&p, s->input.values + f * s->input.step, sums);
    }
    ISA(fold_weight_gradient)(plan, k, s->d_weights.values, s->d_weights.step, channels, d_taps);
}

static void apply_weights(const spectral *plan, int k, const sheets *s, product p, const spectrum *taps) {
    quartet four = ISA(quartet_of)(plan, k);
    ISA(finish_weights)(plan, k, taps, p.width * p.vectors * LANES, s->weights.values, s->weights.step);
    for (int i = 0; i < QUARTET; i++) {
        int f = four.frequencies[i];
        if (f < 0)
            continue;
        const spectrum *weights = s->weights.values + i * s->weights.step;
        p.a = s->source.values + f * s->source.step;
        ISA(multiply_channels)(&p, weights, s->result.values + f * s->result.step);
    }
}

/* Into a sheet [vector, row]. */
static void transform_strip(const spectral *plan, const row_spectra *side, block at, strip part, sheet out) {
    for (int vector = part.first; vector < part.first + part.width; vector++, out.values += at.rows)
        ISA(transform_down)(plan, side, at, vector, out);
}

static void run_strip(const job *work, block at, strip part, const sheets *s, prefetch_queue *queue) {
    const spectral *plan = work->plan;
    product p = {
        .rows = at.rows,
        .vectors = work->from->vectors,
        .width = part.width,
        .room = s->product_room,
        .queue = queue,
    };
    if (work->weights)
        transform_strip(plan, work->to, at, part, s->input);
    if (work->weights && at.first_pair == 0 && !plan->holds_gradient)
        memset(d_taps_of(work, at, part), 0, sizeof(cvec) * tap_count(work, part));

    /* Both gradients take each quartet in turn, so the second finds the source in the cache. */
    for (int k = 0; k <= plan->down.fft->length / QUARTET; k++) {
        if (work->weights)
            add_weight_gradient(plan, k, s, p, d_taps_of(work, at, part));
        if (work->data)
            apply_weights(plan, k, s, p, taps_of(work, at, part));
    }

    sum_sheet result = s->result;
    for (int w = 0; work->data && w < part.width; w++, result.values += at.rows)
        ISA(transform_up)(plan, work->to, at, part.first + w, result);
}

static void run_block(const job *work, block at, block next, int share, char *scratch) {
    const row_spectra *from = work->from;
    sheets s = lay_out(work->plan, from->vectors, at.rows, scratch);
    transform_strip(work->plan, from, at, (strip){.first = 0, .width = from->vectors}, s.source);
    int strips = strip_count(work->to);
    for (int i = share * strips / work->shares; i < (share + 1) * strips / work->shares; i++) {
        prefetch_queue queue = {0};
        queue_what_follows(work, at, next, i, &queue);
        run_strip(work, at, strip_of(work->to, i), &s, &queue);
    }
}

static void task(const void *argument, int index, void *scratch) {
    const job *work = argument;
    int first = index / work->shares * work->blocks_a_task;
    int end = first + work->blocks_a_task;
    ISA(begin_products)();
    for (int i = first; i < end; i++) {
        /* Tasks are dealt in turn, so this thread's next is most likely one round on. */
        int next = i + 1 < end ? i + 1 : first + work->threads * work->blocks_a_task;
        run_block(work, block_at(work, i), block_at(work, next), index % work->shares, scratch);
    }
    ISA(end_products)();
}

static void run(vg_cpu *cpu, job work, int trials) {
    work.pairs = trials * work.plan->pairs;
    work.blocks = VG_CEIL_DIV(work.pairs, work.from->block_pairs);
    /* A frequency's weight gradient is summed over its blocks in order, so one task takes them all. */
    work.blocks_a_task = work.weights ? work.blocks : 1;
    int tasks = work.plan->frequencies * work.blocks / work.blocks_a_task;
    work.threads = cpu->threads;
    work.shares = VG_MIN(strip_count(work.to), VG_CEIL_DIV(2 * cpu->threads, tasks));
    vg_cpu_run_long(cpu, task, &work, tasks * work.shares);
}

void ISA(multiply_forward)(vg_cpu *cpu, const spectral *plan, int trials) {
    run(cpu, (job){.plan = plan, .from = &plan->in, .to = &plan->out, .data = true}, trials);
}

void ISA(multiply_backward)(vg_cpu *cpu, const spectral *plan, const vg_conv_gradients *gradients) {
    job work = {
        .plan = plan,
        .from = &plan->out,
        .to = &plan->in,
        .backward = true,
        .data = gradients->dx != NULL,
        .weights = gradients->d_kernel != NULL,
    };
    run(cpu, work, gradients->trials);
}
