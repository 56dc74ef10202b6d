#include "kernels/cuda/plans.h"

#include <string.h>

enum { ALIGNMENT = 16, X = 0, FILTER, Y, TENSORS };
typedef cudnnBackendDescriptor_t descriptor;

typedef struct {
    cudnnBackendAttributeName_t name;
    cudnnBackendAttributeType_t type;
    int64_t count;
    const void *values;
} attribute;

/* On failure there is nothing to destroy. */
static cudnnStatus_t build(cudnnBackendDescriptorType_t type, const attribute *attributes, size_t count,
                           descriptor *made) {
    cudnnStatus_t status = cudnnBackendCreateDescriptor(type, made);
    if (status != CUDNN_STATUS_SUCCESS)
        return status;
    for (size_t i = 0; i < count && status == CUDNN_STATUS_SUCCESS; i++)
        status = cudnnBackendSetAttribute(*made, attributes[i].name, attributes[i].type, attributes[i].count,
                                          attributes[i].values);
    if (count && status == CUDNN_STATUS_SUCCESS) /* an empty one is for cuDNN to fill */
        status = cudnnBackendFinalize(*made);
    if (status != CUDNN_STATUS_SUCCESS)
        (void)cudnnBackendDestroyDescriptor(*made);
    return status;
}

static void destroy(void *object) {
    (void)cudnnBackendDestroyDescriptor(object);
}

static vg_status checked(vg_scope *scope, cudnnStatus_t status, const char *what) {
    char detail[256] = "";
    if (status == CUDNN_STATUS_SUCCESS)
        return VG_OK;
    cudnnGetLastErrorString(detail, sizeof detail);
    return vg_fail(scope, "cuDNN refused %s: %s %s", what, cudnnGetErrorString(status), detail);
}

static vg_status make(vg_scope *scope, const char *what, cudnnBackendDescriptorType_t type,
                      const attribute *attributes, size_t count, descriptor *made) {
    VG_TRY(checked(scope, build(type, attributes, count, made), what));
    return vg_defer(scope, destroy, *made);
}

vg_status vg_planner_open(vg_planner *planner, cudnnHandle_t cudnn) {
    const attribute source = {CUDNN_ATTR_DEVICEPROP_HANDLE, CUDNN_TYPE_HANDLE, 1, &cudnn};
    return make(planner->scope, "to describe the device", CUDNN_BACKEND_DEVICEPROP_DESCRIPTOR, &source, 1,
                &planner->device);
}

/* cuDNN lists dimensions as N, C, H, W whatever the layout; the strides say that channels come last. */
static vg_status make_tensor(vg_scope *scope, vg_precision precision, int64_t id, int64_t n, int64_t c,
                             int64_t h, int64_t w, descriptor *tensor) {
    const cudnnDataType_t type = precision == VG_BF16 ? CUDNN_DATA_BFLOAT16 : CUDNN_DATA_FLOAT;
    const int64_t dimensions[] = {n, c, h, w}, strides[] = {h * w * c, 1, w * c, c}, alignment = ALIGNMENT;
    const attribute attributes[] = {
        {CUDNN_ATTR_TENSOR_DATA_TYPE, CUDNN_TYPE_DATA_TYPE, 1, &type},
        {CUDNN_ATTR_TENSOR_DIMENSIONS, CUDNN_TYPE_INT64, 4, dimensions},
        {CUDNN_ATTR_TENSOR_STRIDES, CUDNN_TYPE_INT64, 4, strides},
        {CUDNN_ATTR_TENSOR_UNIQUE_ID, CUDNN_TYPE_INT64, 1, &id},
        {CUDNN_ATTR_TENSOR_BYTE_ALIGNMENT, CUDNN_TYPE_INT64, 1, &alignment},
    };
    return make(scope, "a tensor", CUDNN_BACKEND_TENSOR_DESCRIPTOR, attributes, VG_COUNT(attributes), tensor);
}

static vg_status make_convolution(vg_scope *scope, int kernel, descriptor *convolution) {
    const cudnnDataType_t sums = CUDNN_DATA_FLOAT;
    const cudnnConvolutionMode_t mode = CUDNN_CROSS_CORRELATION;
    const int64_t dimensions = 2, padding[] = {kernel / 2, kernel / 2}, ones[] = {1, 1};
    const attribute attributes[] = {
        {CUDNN_ATTR_CONVOLUTION_COMP_TYPE, CUDNN_TYPE_DATA_TYPE, 1, &sums},
        {CUDNN_ATTR_CONVOLUTION_CONV_MODE, CUDNN_TYPE_CONVOLUTION_MODE, 1, &mode},
        {CUDNN_ATTR_CONVOLUTION_SPATIAL_DIMS, CUDNN_TYPE_INT64, 1, &dimensions},
        {CUDNN_ATTR_CONVOLUTION_PRE_PADDINGS, CUDNN_TYPE_INT64, 2, padding},
        {CUDNN_ATTR_CONVOLUTION_POST_PADDINGS, CUDNN_TYPE_INT64, 2, padding},
        {CUDNN_ATTR_CONVOLUTION_DILATIONS, CUDNN_TYPE_INT64, 2, ones},
        {CUDNN_ATTR_CONVOLUTION_FILTER_STRIDES, CUDNN_TYPE_INT64, 2, ones},
    };
    return make(scope, "a convolution", CUDNN_BACKEND_CONVOLUTION_DESCRIPTOR, attributes,
                VG_COUNT(attributes), convolution);
}

static vg_status make_graph(vg_scope *scope, vg_precision precision, vg_plan_key key, descriptor *graph) {
#define ROLES(pass, x, filter, y)                                                                            \
    {                                                                                                        \
        CUDNN_ATTR_OPERATION_CONVOLUTION_##pass##_##x, CUDNN_ATTR_OPERATION_CONVOLUTION_##pass##_##filter,   \
            CUDNN_ATTR_OPERATION_CONVOLUTION_##pass##_##y,                                                   \
            CUDNN_ATTR_OPERATION_CONVOLUTION_##pass##_CONV_DESC,                                             \
            CUDNN_ATTR_OPERATION_CONVOLUTION_##pass##_ALPHA, CUDNN_ATTR_OPERATION_CONVOLUTION_##pass##_BETA  \
    }
    static const struct {
        cudnnBackendDescriptorType_t type;
        cudnnBackendAttributeName_t roles[6];
    } passes[VG_CONV_PASSES] = {
        {CUDNN_BACKEND_OPERATION_CONVOLUTION_FORWARD_DESCRIPTOR, ROLES(FORWARD, X, W, Y)},
        {CUDNN_BACKEND_OPERATION_CONVOLUTION_BACKWARD_DATA_DESCRIPTOR, ROLES(BWD_DATA, DX, W, DY)},
        {CUDNN_BACKEND_OPERATION_CONVOLUTION_BACKWARD_FILTER_DESCRIPTOR, ROLES(BWD_FILTER, X, DW, DY)},
    };
    descriptor parts[TENSORS + 1], operation = NULL;
    VG_TRY(make_tensor(scope, precision, X + 1, key.trials, key.inputs, key.rows, key.columns, &parts[X]));
    VG_TRY(make_tensor(scope, precision, FILTER + 1, key.outputs, key.inputs, key.kernel, key.kernel,
                       &parts[FILTER]));
    VG_TRY(make_tensor(scope, precision, Y + 1, key.trials, key.outputs, key.rows, key.columns, &parts[Y]));
    VG_TRY(make_convolution(scope, key.kernel, &parts[TENSORS]));
    const float scales[] = {1, 0};
    attribute attributes[6];
    for (size_t i = 0; i < VG_COUNT(attributes); i++)
        attributes[i] =
            i < VG_COUNT(parts)
                ? (attribute){passes[key.pass].roles[i], CUDNN_TYPE_BACKEND_DESCRIPTOR, 1, &parts[i]}
                : (attribute){passes[key.pass].roles[i], CUDNN_TYPE_FLOAT, 1, &scales[i - VG_COUNT(parts)]};
    VG_TRY(make(scope, "an operation", passes[key.pass].type, attributes, VG_COUNT(attributes), &operation));
    const attribute only = {CUDNN_ATTR_OPERATIONGRAPH_OPS, CUDNN_TYPE_BACKEND_DESCRIPTOR, 1, &operation};
    return make(scope, "a graph", CUDNN_BACKEND_OPERATIONGRAPH_DESCRIPTOR, &only, 1, graph);
}

/* Engine configurations, likeliest to be fastest first. */
static vg_status suggest(vg_scope *scope, const vg_planner *planner, descriptor graph,
                         cudnnBackendHeurMode_t mode, descriptor **configurations, int64_t *count) {
    const attribute attributes[] = {
        {CUDNN_ATTR_ENGINEHEUR_OPERATION_GRAPH, CUDNN_TYPE_BACKEND_DESCRIPTOR, 1, &graph},
        {CUDNN_ATTR_ENGINEHEUR_MODE, CUDNN_TYPE_HEUR_MODE, 1, &mode},
        {CUDNN_ATTR_ENGINEHEUR_DEVICEPROP, CUDNN_TYPE_BACKEND_DESCRIPTOR, 1, &planner->device},
    };
    descriptor heuristic = NULL;
    *count = 0;
    if (build(CUDNN_BACKEND_ENGINEHEUR_DESCRIPTOR, attributes, VG_COUNT(attributes), &heuristic) !=
        CUDNN_STATUS_SUCCESS)
        return VG_OK; /* the other mode may still have some */
    VG_TRY(vg_defer(scope, destroy, heuristic));
    VG_TRY(checked(scope,
                   cudnnBackendGetAttribute(heuristic, CUDNN_ATTR_ENGINEHEUR_RESULTS,
                                            CUDNN_TYPE_BACKEND_DESCRIPTOR, 0, count, NULL),
                   "to count engines"));
    VG_NEW(scope, *configurations, *count);
    for (int64_t i = 0; i < *count; i++)
        VG_TRY(make(scope, "a configuration", CUDNN_BACKEND_ENGINECFG_DESCRIPTOR, NULL, 0,
                    &(*configurations)[i]));
    if (!*count)
        return VG_OK;
    return checked(scope,
                   cudnnBackendGetAttribute(heuristic, CUDNN_ATTR_ENGINEHEUR_RESULTS,
                                            CUDNN_TYPE_BACKEND_DESCRIPTOR, *count, count, *configurations),
                   "to list engines");
}

static vg_status notes_of(vg_scope *scope, descriptor configuration, unsigned *bits) {
    descriptor engine = NULL;
    cudnnBackendNumericalNote_t notes[32];
    int64_t count = 0;
    VG_TRY(make(scope, "an engine", CUDNN_BACKEND_ENGINE_DESCRIPTOR, NULL, 0, &engine));
    VG_TRY(checked(scope,
                   cudnnBackendGetAttribute(configuration, CUDNN_ATTR_ENGINECFG_ENGINE,
                                            CUDNN_TYPE_BACKEND_DESCRIPTOR, 1, &count, &engine),
                   "to name an engine"));
    VG_TRY(
        checked(scope,
                cudnnBackendGetAttribute(engine, CUDNN_ATTR_ENGINE_NUMERICAL_NOTE, CUDNN_TYPE_NUMERICAL_NOTE,
                                         CUDNN_NUMERICAL_NOTE_TYPE_COUNT, &count, notes),
                "an engine's notes"));
    *bits = 0;
    for (int64_t i = 0; i < VG_MIN(count, CUDNN_NUMERICAL_NOTE_TYPE_COUNT); i++)
        *bits |= 1U << notes[i];
    return VG_OK;
}

/* On fp32 data, tensor cores mean TF32. Winograd's large tiles lose several digits. */
static unsigned forbidden_notes(const vg_planner *planner) {
    unsigned notes = 1U << CUDNN_NUMERICAL_NOTE_REDUCED_PRECISION_REDUCTION |
                     1U << CUDNN_NUMERICAL_NOTE_DOWN_CONVERT_INPUTS | 1U << CUDNN_NUMERICAL_NOTE_WINOGRAD;
    notes |= (unsigned)(planner->precision == VG_FP32) << CUDNN_NUMERICAL_NOTE_TENSOR_CORE;
    return notes | (unsigned)!planner->nondeterministic << CUDNN_NUMERICAL_NOTE_NONDETERMINISTIC;
}

/* Leaves plan->descriptor NULL where the configuration does not serve; cuDNN suggests some that it cannot
 * build. */
static vg_status try_configuration(vg_scope *scope, const vg_planner *planner, descriptor configuration,
                                   vg_plan *plan) {
    const attribute attributes[] = {
        {CUDNN_ATTR_EXECUTION_PLAN_ENGINE_CONFIG, CUDNN_TYPE_BACKEND_DESCRIPTOR, 1, &configuration},
        {CUDNN_ATTR_EXECUTION_PLAN_DEVICEPROP, CUDNN_TYPE_BACKEND_DESCRIPTOR, 1, &planner->device},
    };
    descriptor made = NULL;
    int64_t workspace = 0, count = 0;
    VG_TRY(notes_of(scope, configuration, &plan->notes));
    if (plan->notes & forbidden_notes(planner) || build(CUDNN_BACKEND_EXECUTION_PLAN_DESCRIPTOR, attributes,
                                                        VG_COUNT(attributes), &made) != CUDNN_STATUS_SUCCESS)
        return VG_OK;
    vg_status status = checked(scope,
                               cudnnBackendGetAttribute(made, CUDNN_ATTR_EXECUTION_PLAN_WORKSPACE_SIZE,
                                                        CUDNN_TYPE_INT64, 1, &count, &workspace),
                               "a plan's workspace");
    if (status != VG_OK || (size_t)workspace > planner->most_workspace) {
        destroy(made);
        return status;
    }
    plan->descriptor = made;
    plan->workspace = (size_t)workspace;
    return vg_defer(planner->scope, destroy, made);
}

vg_status vg_plan_conv(vg_planner *planner, vg_plan_key key, vg_plan *plan) {
    static const cudnnBackendHeurMode_t modes[] = {CUDNN_HEUR_MODE_A, CUDNN_HEUR_MODE_FALLBACK};
    for (int i = 0; i < planner->count; i++)
        if (memcmp(&planner->plans[i].key, &key, sizeof key) == 0) {
            *plan = planner->plans[i];
            return VG_OK;
        }
    /* The descriptors behind a plan stay as long as it does: cuDNN does not promise to copy them. */
    vg_scope *scope = planner->scope;
    descriptor graph = NULL, *configurations = NULL;
    *plan = (vg_plan){.key = key};
    VG_TRY(make_graph(scope, planner->precision, key, &graph));
    for (size_t mode = 0; mode < VG_COUNT(modes) && !plan->descriptor; mode++) {
        int64_t count = 0;
        VG_TRY(suggest(scope, planner, graph, modes[mode], &configurations, &count));
        for (int64_t i = 0; i < count && !plan->descriptor; i++)
            VG_TRY(try_configuration(scope, planner, configurations[i], plan));
    }
    if (!plan->descriptor)
        return vg_fail(scope,
                       "cuDNN has no %splan within %zu MB for a %d x %d convolution of %d x %d x %d x %d to "
                       "%d channels; try --nondeterministic, "
                       "another --precision, or --device cpu",
                       planner->nondeterministic ? "" : "deterministic ", planner->most_workspace >> 20,
                       key.kernel, key.kernel, key.trials, key.rows, key.columns, key.inputs, key.outputs);
    VG_APPEND(scope, planner->plans, planner->count, *plan);
    return VG_OK;
}

cudnnStatus_t vg_plan_execute(cudnnHandle_t cudnn, const vg_plan *plan, const void *x, const void *filter,
                              const void *y, void *workspace) {
    const int64_t ids[TENSORS] = {X + 1, FILTER + 1, Y + 1};
    const void *pointers[TENSORS] = {x, filter, y};
    const attribute attributes[] = {
        {CUDNN_ATTR_VARIANT_PACK_UNIQUE_IDS, CUDNN_TYPE_INT64, TENSORS, ids},
        {CUDNN_ATTR_VARIANT_PACK_DATA_POINTERS, CUDNN_TYPE_VOID_PTR, TENSORS, pointers},
        {CUDNN_ATTR_VARIANT_PACK_WORKSPACE, CUDNN_TYPE_VOID_PTR, 1, &workspace},
    };
    descriptor pack = NULL;
    cudnnStatus_t status =
        build(CUDNN_BACKEND_VARIANT_PACK_DESCRIPTOR, attributes, VG_COUNT(attributes), &pack);
    if (status != CUDNN_STATUS_SUCCESS)
        return status;
    status = cudnnBackendExecute(cudnn, plan->descriptor, pack);
    cudnnStatus_t destroyed = cudnnBackendDestroyDescriptor(pack);
    return status != CUDNN_STATUS_SUCCESS ? status : destroyed;
}
