/* Dropout's mask is a hash of the element's position, so it needs no storage and is the same on every back
 * end, for any thread count and any micro-batch. Macros, so that it serves scalars, vectors and CUDA. */
#ifndef VG_KERNELS_DROPOUT_MASK_H
#define VG_KERNELS_DROPOUT_MASK_H

/* Turns `bits`, an unsigned 32-bit position, into 24 uniform bits. MurmurHash3's finaliser, with the key
 * entering twice so that two keys do not give shifted copies of one mask. */
#define VG_DROPOUT_HASH(bits, key)                                                                           \
    do {                                                                                                     \
        (bits) = (bits)*0x9e3779b1U + (key);                                                                 \
        (bits) = ((bits) ^ ((bits) >> 16)) * 0x85ebca6bU;                                                    \
        (bits) = ((bits) ^ ((bits) >> 13) ^ (key)) * 0xc2b2ae35U;                                            \
        (bits) = ((bits) ^ ((bits) >> 16)) >> 8;                                                             \
    } while (0)

/* An element is kept when its hash is at least this. */
#define VG_DROPOUT_THRESHOLD(rate) ((unsigned)((rate)*16777216.0f))

#endif
