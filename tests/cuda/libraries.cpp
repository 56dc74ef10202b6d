/* Doubles of cuBLAS's product and cuDNN's execution. Both compute from nothing but the leading dimensions and
 * descriptors that they are given. cuDNN's descriptors and planning are the real library's; the linker routes
 * some calls through here so that what is set on them can be read back. */
#include "tests/cuda/doubles.h"

#include <cmath>
#include <cstring>
#include <cublas_v2.h>
#include <cuda_bf16.h>
#include <cudnn.h>
#include <jansson.h>
#include <map>
#include <memory>
#include <string>
#include <vector>

struct cublasContext {
    cudaStream_t stream = nullptr;
};

struct cudnnContext {
    cudaStream_t stream = nullptr;
};

namespace {

template <typename Handle> void create(Handle **handle) {
    *handle = new Handle;
    pretend()->held++;
}

template <typename Handle> void destroy(Handle *handle) {
    delete handle;
    pretend()->held--;
}

float to_tf32(float x) {
    uint32_t bits = 0;
    std::memcpy(&bits, &x, sizeof x);
    bits = (bits + 0x1000) & ~0x1fffU;
    std::memcpy(&x, &bits, sizeof x);
    return x;
}

/* What has been set on a descriptor. */
struct record {
    std::map<int, std::vector<int64_t>> numbers; /* enumerations and pointers too */
    std::map<int, float> scales;
    std::map<int, std::shared_ptr<record>> links;
};

std::map<cudnnBackendDescriptor_t, std::shared_ptr<record>> records;

std::shared_ptr<record> record_of(cudnnBackendDescriptor_t descriptor) {
    auto &found = records[descriptor];
    return found ? found : found = std::make_shared<record>();
}

std::string profile() {
    json_t *all = json_load_file(VG_PROFILES, 0, nullptr);
    char *text =
        json_dumps(json_object_get(all, ("sm_" + std::to_string(pretend()->architecture)).c_str()), 0);
    if (!text)
        misuse("there is no such profile");
    std::string copy = text;
    std::free(text);
    json_decref(all);
    return copy;
}

struct tensor {
    std::vector<int64_t> size, stride;
    bool bf16;
    void *values = nullptr;

    tensor(const record &descriptor, const record &pack)
        : size(descriptor.numbers.at(CUDNN_ATTR_TENSOR_DIMENSIONS)),
          stride(descriptor.numbers.at(CUDNN_ATTR_TENSOR_STRIDES)),
          bf16(descriptor.numbers.at(CUDNN_ATTR_TENSOR_DATA_TYPE)[0] == CUDNN_DATA_BFLOAT16) {
        const auto &ids = pack.numbers.at(CUDNN_ATTR_VARIANT_PACK_UNIQUE_IDS);
        for (size_t i = 0; i < ids.size(); i++)
            if (ids[i] == descriptor.numbers.at(CUDNN_ATTR_TENSOR_UNIQUE_ID)[0])
                std::memcpy(&values, &pack.numbers.at(CUDNN_ATTR_VARIANT_PACK_DATA_POINTERS).at(i),
                            sizeof values);
        require_device(values, span() * (bf16 ? 2 : 4),
                       size_t(descriptor.numbers.at(CUDNN_ATTR_TENSOR_BYTE_ALIGNMENT)[0]), "a cuDNN tensor");
    }

    size_t at(int64_t n, int64_t c, int64_t h, int64_t w) const {
        return size_t(n * stride[0] + c * stride[1] + h * stride[2] + w * stride[3]);
    }

    size_t span() const {
        return at(size[0] - 1, size[1] - 1, size[2] - 1, size[3] - 1) + 1;
    }

    double get(size_t i) const {
        return bf16 ? __bfloat162float(static_cast<__nv_bfloat16 *>(values)[i])
                    : static_cast<float *>(values)[i];
    }

    void put(size_t i, float value) const {
        if (bf16)
            static_cast<__nv_bfloat16 *>(values)[i] = __float2bfloat16(value);
        else
            static_cast<float *>(values)[i] = value;
    }
};

/* All three passes are one sum over the same index triples, with a different tensor as the result. */
void convolve(const std::vector<tensor> &t, size_t result, const record &convolution, float alpha,
              float beta) {
    const tensor &x = t[0], &w = t[1], &y = t[2];
    const auto &padding = convolution.numbers.at(CUDNN_ATTR_CONVOLUTION_PRE_PADDINGS),
               &step = convolution.numbers.at(CUDNN_ATTR_CONVOLUTION_FILTER_STRIDES),
               &dilation = convolution.numbers.at(CUDNN_ATTR_CONVOLUTION_DILATIONS);
    bool flipped = convolution.numbers.at(CUDNN_ATTR_CONVOLUTION_CONV_MODE)[0] == CUDNN_CONVOLUTION;
    std::vector<double> values[3];
    for (size_t role = 0; role < 3; role++)
        for (size_t i = 0; i < t[role].span(); i++)
            values[role].push_back(role == result ? 0 : t[role].get(i));
    double *sums = values[result].data();
    const double *first = values[(result + 1) % 3].data(), *second = values[(result + 2) % 3].data();
    for (int64_t pixel = 0; pixel < y.size[0] * y.size[2] * y.size[3]; pixel++)
        for (int64_t tap = 0; tap < w.size[2] * w.size[3]; tap++) {
            int64_t n = pixel / (y.size[2] * y.size[3]), p = pixel / y.size[3] % y.size[2],
                    q = pixel % y.size[3];
            int64_t row = p * step[0] - padding[0] + tap / w.size[3] * dilation[0],
                    column = q * step[1] - padding[1] + tap % w.size[3] * dilation[1];
            int64_t taken = flipped ? w.size[2] * w.size[3] - 1 - tap : tap;
            for (int64_t k = 0;
                 row >= 0 && row < x.size[2] && column >= 0 && column < x.size[3] && k < w.size[0]; k++) {
                const size_t at[] = {x.at(n, 0, row, column),
                                     w.at(k, 0, taken / w.size[3], taken % w.size[3]), y.at(n, k, p, q)};
                const size_t apart[] = {size_t(x.stride[1]), size_t(w.stride[1]), 0}, a = (result + 1) % 3,
                             b = (result + 2) % 3;
                for (size_t c = 0, channels = size_t(w.size[1]); c < channels; c++)
                    sums[at[result] + c * apart[result]] +=
                        first[at[a] + c * apart[a]] * second[at[b] + c * apart[b]];
            }
        }
    for (size_t i = 0; i < t[result].span(); i++)
        t[result].put(i, float(alpha * sums[i] + (beta == 0 ? 0 : beta * t[result].get(i))));
}

} // namespace

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
    create(handle);
    return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
    destroy(handle);
    return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
    handle->stream = stream;
    return CUBLAS_STATUS_SUCCESS;
}

const char *cublasGetStatusString(cublasStatus_t status) {
    return "an unsupported value or parameter";
}

/* Column-major: c [m, n] = alpha op(a) [m, k] op(b) [k, n] + beta c. */
cublasStatus_t cublasGemmEx(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m,
                            int n, int k, const void *alpha, const void *a, cudaDataType a_type, int lda,
                            const void *b, cudaDataType b_type, int ldb, const void *beta, void *c,
                            cudaDataType c_type, int ldc, cublasComputeType_t compute,
                            cublasGemmAlgo_t algorithm) {
    bool turn_a = op_a != CUBLAS_OP_N, turn_b = op_b != CUBLAS_OP_N,
         tf32 = compute == CUBLAS_COMPUTE_32F_FAST_TF32;
    if (a_type != CUDA_R_32F || b_type != CUDA_R_32F || c_type != CUDA_R_32F ||
        (!tf32 && compute != CUBLAS_COMPUTE_32F_PEDANTIC))
        return CUBLAS_STATUS_NOT_SUPPORTED;
    if (lda < (turn_a ? k : m) || ldb < (turn_b ? n : k) || ldc < m)
        return CUBLAS_STATUS_INVALID_VALUE;
    auto require = [](const void *matrix, size_t rows, size_t columns, size_t leading) {
        require_device(matrix, sizeof(float) * (leading * (columns - 1) + rows), sizeof(float),
                       "a cuBLAS matrix");
    };
    require(a, turn_a ? k : m, turn_a ? m : k, lda);
    require(b, turn_b ? n : k, turn_b ? k : n, ldb);
    require(c, m, n, ldc);
    double scale = *static_cast<const float *>(alpha) * (pretend()->wrong_gemm ? 1.01 : 1),
           keep = *static_cast<const float *>(beta);
    enqueue(handle->stream, [=] {
        auto element = [=](const void *matrix, ptrdiff_t at) {
            float value = static_cast<const float *>(matrix)[at];
            return double(tf32 ? to_tf32(value) : value);
        };
        for (ptrdiff_t j = 0; j < n; j++)
            for (ptrdiff_t i = 0; i < m; i++) {
                double sum = 0;
                for (ptrdiff_t p = 0; p < k; p++)
                    sum += element(a, turn_a ? p + i * lda : i + p * lda) *
                           element(b, turn_b ? j + p * ldb : p + j * ldb);
                float &out = static_cast<float *>(c)[i + j * ldc];
                out = float(scale * sum + (keep == 0 ? 0 : keep * out));
            }
    });
    return CUBLAS_STATUS_SUCCESS;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
extern "C" {

decltype(cudnnBackendSetAttribute) __real_cudnnBackendSetAttribute;
decltype(cudnnBackendGetAttribute) __real_cudnnBackendGetAttribute;
decltype(cudnnBackendDestroyDescriptor) __real_cudnnBackendDestroyDescriptor;

cudnnStatus_t __wrap_cudnnCreate(cudnnHandle_t *handle) {
    create(handle);
    return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t __wrap_cudnnDestroy(cudnnHandle_t handle) {
    destroy(handle);
    return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t __wrap_cudnnSetStream(cudnnHandle_t handle, cudaStream_t stream) {
    handle->stream = stream;
    return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t __wrap_cudnnBackendSetAttribute(cudnnBackendDescriptor_t descriptor,
                                              cudnnBackendAttributeName_t name,
                                              cudnnBackendAttributeType_t type, int64_t count,
                                              const void *values) {
    if (name ==
        CUDNN_ATTR_DEVICEPROP_HANDLE) { /* the one way in which planning here differs from a real run */
        std::string text = profile();
        return __real_cudnnBackendSetAttribute(descriptor, CUDNN_ATTR_DEVICEPROP_JSON_REPRESENTATION,
                                               CUDNN_TYPE_CHAR, int64_t(text.size() + 1), text.c_str());
    }
    auto set = record_of(descriptor);
    if (type == CUDNN_TYPE_BACKEND_DESCRIPTOR)
        set->links[name] = record_of(*static_cast<const cudnnBackendDescriptor_t *>(values));
    else if (type == CUDNN_TYPE_FLOAT)
        set->scales[name] = *static_cast<const float *>(values);
    else if (type == CUDNN_TYPE_INT64 || type == CUDNN_TYPE_VOID_PTR)
        std::memcpy((set->numbers[name] = std::vector<int64_t>(size_t(count))).data(), values,
                    sizeof(int64_t) * size_t(count));
    else
        set->numbers[name] = {*static_cast<const int *>(values)};
    return __real_cudnnBackendSetAttribute(descriptor, name, type, count, values);
}

cudnnStatus_t __wrap_cudnnBackendGetAttribute(cudnnBackendDescriptor_t descriptor,
                                              cudnnBackendAttributeName_t name,
                                              cudnnBackendAttributeType_t type, int64_t room, int64_t *count,
                                              void *values) {
    for (int64_t i = 0; name == CUDNN_ATTR_ENGINEHEUR_RESULTS && i < room; i++)
        record_of(static_cast<cudnnBackendDescriptor_t *>(values)[i])->links = record_of(descriptor)->links;
    return __real_cudnnBackendGetAttribute(descriptor, name, type, room, count, values);
}

cudnnStatus_t __wrap_cudnnBackendDestroyDescriptor(cudnnBackendDescriptor_t descriptor) {
    records.erase(descriptor);
    return __real_cudnnBackendDestroyDescriptor(descriptor);
}

cudnnStatus_t __wrap_cudnnBackendExecute(cudnnHandle_t handle, cudnnBackendDescriptor_t plan,
                                         cudnnBackendDescriptor_t variant_pack) {
#define ROLE(name) CUDNN_ATTR_OPERATION_CONVOLUTION_##name
    static const struct {
        int tensors[3], convolution, alpha, beta;
        size_t result;
    } passes[] = {
        {{ROLE(FORWARD_X), ROLE(FORWARD_W), ROLE(FORWARD_Y)},
         ROLE(FORWARD_CONV_DESC),
         ROLE(FORWARD_ALPHA),
         ROLE(FORWARD_BETA),
         2},
        {{ROLE(BWD_DATA_DX), ROLE(BWD_DATA_W), ROLE(BWD_DATA_DY)},
         ROLE(BWD_DATA_CONV_DESC),
         ROLE(BWD_DATA_ALPHA),
         ROLE(BWD_DATA_BETA),
         0},
        {{ROLE(BWD_FILTER_X), ROLE(BWD_FILTER_DW), ROLE(BWD_FILTER_DY)},
         ROLE(BWD_FILTER_CONV_DESC),
         ROLE(BWD_FILTER_ALPHA),
         ROLE(BWD_FILTER_BETA),
         1},
    };
    auto pack = records.at(variant_pack);
    auto operation = records.at(plan)
                         ->links.at(CUDNN_ATTR_EXECUTION_PLAN_ENGINE_CONFIG)
                         ->links.at(CUDNN_ATTR_ENGINEHEUR_OPERATION_GRAPH)
                         ->links.at(CUDNN_ATTR_OPERATIONGRAPH_OPS);
    int64_t needed = 0, count = 0;
    void *workspace = nullptr;
    if (__real_cudnnBackendGetAttribute(plan, CUDNN_ATTR_EXECUTION_PLAN_WORKSPACE_SIZE, CUDNN_TYPE_INT64, 1,
                                        &count, &needed) != CUDNN_STATUS_SUCCESS)
        return CUDNN_STATUS_BAD_PARAM;
    std::memcpy(&workspace, pack->numbers.at(CUDNN_ATTR_VARIANT_PACK_WORKSPACE).data(), sizeof workspace);
    if (needed) {
        require_device(workspace, size_t(needed), 16, "cuDNN's workspace");
        enqueue(handle->stream, [=] { std::memset(workspace, 0xff, size_t(needed)); });
    }
    for (const auto &pass : passes) {
        if (!operation->links.count(pass.convolution))
            continue;
        std::vector<tensor> tensors;
        for (int role : pass.tensors)
            tensors.emplace_back(*operation->links.at(role), *pack);
        enqueue(handle->stream, [=] {
            convolve(tensors, pass.result, *operation->links.at(pass.convolution),
                     operation->scales.at(pass.alpha), operation->scales.at(pass.beta));
        });
    }
    return CUDNN_STATUS_SUCCESS;
}
}
/* NOLINTEND(bugprone-reserved-identifier) */
