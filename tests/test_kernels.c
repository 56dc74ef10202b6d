#include "tests/support.h"

#include "base/random.h"
#include "kernels/check.h"
#include "kernels/cpu/cpu.h"
#include "kernels/reference/reference.h"

#include <math.h>
#include <string.h>

TEST(the_case_list_passes_everywhere) {
    for (vg_backend **backend = backends_here(scope, false); *backend; backend++) {
        vg_check_summary summary = {0};
        OK(vg_check_operations(scope, *backend, false, &summary));
        assert_true(summary.cases > 30);
    }
}

TEST(convolutions_of_random_shapes) {
    for (vg_backend **backend = backends_here(scope, false); *backend; backend++) {
        vg_random random;
        vg_random_seed(&random, 2025);
        vg_check_summary summary = {0};
        for (int i = 0; i < 60; i++) {
            static const int most[] = {3, 50, 90, 9, 19, 5, 3};
            int n[VG_COUNT(most)];
            for (size_t j = 0; j < VG_COUNT(most); j++)
                n[j] = vg_random_below(&random, most[j]);
            bool first_layer = i % 4 == 0;
            vg_conv_shape shape = {1 + n[0],
                                   2 + (i % 2 ? n[1] : n[1] / 8),
                                   2 + (i % 2 ? n[2] / 4 : n[2]),
                                   first_layer ? 1 : 1 + n[3],
                                   1 + n[4],
                                   first_layer ? 3 : 3 + 2 * n[5],
                                   VG_TANH,
                                   {n[6] != 0, n[6] != 1}};
            OK(vg_check_conv(scope, *backend, &shape, &summary));
        }
    }
}

/* Small caches split the pairs into several blocks and stream the spectra, and many threads split the
 * channels. */
TEST(convolutions_cut_every_way) {
    for (int in_level_3 = 0; in_level_3 < 2; in_level_3++) {
        vg_backend *backend = NULL;
        vg_check_summary summary = {0};
        OK(vg_cpu_open(scope, NULL, VG_FP32, 37, &backend));
        vg_cpu *cpu = (vg_cpu *)backend;
        cpu->cache_bytes = cpu->far_cache_bytes = 1;
        cpu->in_level_3 = in_level_3;
        OK(vg_check_conv(scope, backend, &(vg_conv_shape){5, 4, 150, 18, 20, 3, VG_TANH, {true, true}},
                         &summary));
    }
}

static float *normal_values(vg_scope *scope, vg_random *random, size_t count) {
    float *values = zeros(scope, count, sizeof(float));
    vg_random_fill_normal(random, values, count, 1);
    return values;
}

/* Narrow ones read `a` in place, and a batch may share c. */
TEST(matrix_products_of_random_shapes) {
    vg_backend *reference = NULL;
    OK(vg_reference_open(scope, &reference));
    for (vg_backend **backend = backends_here(scope, false); *backend; backend++) {
        vg_random random;
        vg_random_seed(&random, 2026);
        for (int i = 0; i < 64; i++) {
            vg_gemm p = {.transpose_a = i & 1, .transpose_b = i & 2, .accumulate = i & 4};
            p.m = 1 + vg_random_below(&random, 140);
            p.n = 1 + vg_random_below(&random, i & 8 ? 20 : 140);
            p.k = 1 + vg_random_below(&random, 140);
            p.lda = p.transpose_a ? p.m : p.k;
            p.ldb = p.transpose_b ? p.k : p.n;
            p.ldc = p.n;
            size_t count = 1 + (size_t)vg_random_below(&random, 3), results = count * p.m * p.n;
            vg_gemm_batch batch = {.count = (int)count,
                                   .step_a = (ptrdiff_t)p.m * p.k,
                                   .step_b = (ptrdiff_t)p.k * p.n,
                                   .step_c = i & 16 ? 0 : (ptrdiff_t)p.m * p.n,
                                   .partial = normal_values(scope, &random, results)};
            p.a = normal_values(scope, &random, count * batch.step_a);
            p.b = normal_values(scope, &random, count * batch.step_b);
            float *got = p.c = normal_values(scope, &random, results);
            float *wanted = memcpy(zeros(scope, results, sizeof(float)), got, sizeof(float) * results);
            (*backend)->op.gemm_batch(*backend, &p, &batch);
            p.c = wanted;
            reference->op.gemm_batch(reference, &p, &batch);
            AT_MOST(vg_relative_error(got, wanted, results), 1e-6, (*backend)->description);
        }
    }
}

/* Returns [y, dx, d_kernel] of a depthwise convolution, and then [y, dx] of an average, each in `size`
 * values. */
static float *filter_and_average(vg_scope *scope, vg_backend *backend, vg_depthwise p, const float *dy,
                                 size_t size) {
    float *out = zeros(scope, 5 * size, sizeof(float));
    p.partial = zeros(scope, size, sizeof(float));
    backend->op.depthwise(backend, &p, out);
    backend->op.depthwise_backward(backend, &p,
                                   &(vg_gradients){.dy = dy, .dx = out + size, .d_kernel = out + 2 * size});
    p.shape.window = 2;
    backend->op.average(backend, &p.shape, p.x, out + 3 * size);
    backend->op.average_backward(backend, &p.shape, dy, out + 4 * size);
    return out;
}

/* Lines and filters of over 128 go in pieces, and an average of one channel has a way of its own.
 * The tolerance is the self-test's, since the reference sums thousands of terms in single precision. */
TEST(sequences_of_random_shapes) {
    enum { LONGEST = 300, LINES = 2 };
    vg_backend *reference = NULL;
    OK(vg_reference_open(scope, &reference));
    for (vg_backend **backend = backends_here(scope, false); *backend; backend++) {
        vg_random random;
        vg_random_seed(&random, 2027);
        for (int i = 0; i < 16; i++) {
            vg_depthwise p = {.shape.lines = LINES};
            p.shape.columns = 2 + vg_random_below(&random, LONGEST - 2);
            p.shape.window = 1 + vg_random_below(&random, LONGEST);
            p.shape.channels = i % 4 ? 1 + vg_random_below(&random, 40) : 1;
            p.filters = 1 + vg_random_below(&random, p.shape.channels);
            size_t size = (size_t)LINES * LONGEST * p.shape.channels;
            p.x = normal_values(scope, &random, size);
            p.kernel = normal_values(scope, &random, size);
            const float *dy = normal_values(scope, &random, size);
            const float *got = filter_and_average(scope, *backend, p, dy, size);
            const float *wanted = filter_and_average(scope, reference, p, dy, size);
            for (size_t at = 0; at < 5 * size; at += size)
                AT_MOST(vg_relative_error(got + at, wanted + at, size), vg_product_tolerance(VG_FP32),
                        (*backend)->description);
        }
    }
}

static void broken_gemm(vg_backend *backend, const vg_gemm *p) {
    p->c[0] = NAN;
}

TEST(the_check_notices_nan) {
    vg_backend *backend = backends_here(scope, false)[0];
    backend->op.gemm = broken_gemm;
    REFUSED(vg_check_operations(scope, backend, true, &(vg_check_summary){0}), "matrix product");
}

TEST(tanh_is_accurate_at_every_scale_and_keeps_nan) {
    enum { COUNT = 4000 };
    for (vg_backend **backend = backends_here(scope, false); *backend; backend++) {
        float x[COUNT], y[COUNT], bias[COUNT] = {0};
        for (int i = 0; i < COUNT; i++)
            y[i] = x[i] = i ? (i % 2 ? -1e-12f : 1e-12f) * powf(1.0085f, (float)i) : NAN;
        (*backend)->op.bias_activate(*backend, y, bias, 1, COUNT, VG_TANH);
        assert_true(isnan(y[0]));
        for (int i = 1; i < COUNT; i++)
            AT_MOST(fabs(y[i] / tanh((double)x[i]) - 1), 1e-6, (*backend)->description);
    }
}

TEST(dropout_keeps_its_share_and_keys_are_independent) {
    enum { COUNT = 1 << 18 };
    vg_backend *backend = backends_here(scope, false)[0];
    float *ones = zeros(scope, 3 * (size_t)COUNT, sizeof(float)), *a = ones + COUNT, *b = a + COUNT;
    for (int i = 0; i < COUNT; i++)
        ones[i] = 1;
    backend->op.dropout(backend, &(vg_dropout){COUNT, 1, 0, 0.3f}, ones, a);
    backend->op.dropout(backend, &(vg_dropout){COUNT, 2, 0, 0.3f}, ones, b);
    double mean = 0, across_keys = 0, neighbours = 0, kept = 0;
    for (int i = 0; i < COUNT; i++) {
        kept += (a[i] != 0) / (double)COUNT;
        mean += a[i] / COUNT;
        across_keys += a[i] * b[i] / COUNT;
        neighbours += a[i] * a[(i + 1) % COUNT] / COUNT;
    }
    /* Four standard errors. */
    AT_MOST(fabs(kept - 0.7), 0.0036, "share kept");
    AT_MOST(fabs(mean - 1), 0.0052, "mean");
    AT_MOST(fmax(fabs(across_keys - 1), fabs(neighbours - 1)), 0.011, "correlation");
}

double amx_relative_error(int rows, int vectors, void *room);

TEST(amx_products_are_exact_on_rounded_operands) {
    if (!vg_cpu_has_bf16())
        skip();
#ifdef __x86_64__
    static const int sizes[][2] = {{1, 1}, {16, 2}, {17, 4}, {40, 8}, {133, 9}};
    for (size_t i = 0; i < VG_COUNT(sizes); i++)
        AT_MOST(amx_relative_error(sizes[i][0], sizes[i][1], zeros(scope, 1 << 22, 1)), 1e-6, "AMX products");
#endif
}

RUN(CASE(amx_products_are_exact_on_rounded_operands), CASE(the_case_list_passes_everywhere),
    CASE(convolutions_of_random_shapes), CASE(convolutions_cut_every_way),
    CASE(matrix_products_of_random_shapes), CASE(sequences_of_random_shapes), CASE(the_check_notices_nan),
    CASE(tanh_is_accurate_at_every_scale_and_keeps_nan),
    CASE(dropout_keeps_its_share_and_keys_are_independent))
