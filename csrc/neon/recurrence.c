#include "internal/recurrence_plot.h"

#if defined(__aarch64__)
#include <arm_neon.h>

/* For 16 sums, a byte each that holds the sum's own bit if it is under the limit. */
static inline uint8x16_t below(const float32x4_t *sums, float32x4_t limit) {
    uint16x8_t flags[4];
    for (size_t v = 0; v < 4; v++) flags[v] = vreinterpretq_u16_u32(vcltq_f32(sums[v], limit));
    const uint8x16_t bytes = vuzp1q_u8(vreinterpretq_u8_u16(vuzp1q_u16(flags[0], flags[1])),
                                       vreinterpretq_u8_u16(vuzp1q_u16(flags[2], flags[3])));
    return vandq_u8(bytes, vreinterpretq_u8_u64(vdupq_n_u64(UINT64_C(0x8040201008040201))));
}

void bs_neighbours_neon(bs_trajectory path, size_t row, size_t first, const float *limits,
                        const bs_plot *plots, size_t count) {
    const size_t words = plots->words;
    for (size_t word = first; word < words; word++) {
        float32x4_t sums[16];
        for (size_t v = 0; v < 16; v++) sums[v] = vdupq_n_f32(0);
        for (size_t k = 0; k < path.dimension; k++) {
            const float *x = path.x + k * path.delay;
            const float32x4_t mine = vdupq_n_f32(x[row]);
            for (size_t v = 0; v < 16; v++) {
                const float32x4_t gap = vsubq_f32(mine, vld1q_f32(x + word * BS_WORD_BITS + 4 * v));
                sums[v] = vaddq_f32(sums[v], vmulq_f32(gap, gap));
            }
        }
        for (size_t plot = 0; plot < count; plot++) {
            const float32x4_t limit = vdupq_n_f32(limits[plot]);
            const uint8x16_t fours =
                vpaddq_u8(vpaddq_u8(below(sums, limit), below(sums + 4, limit)),
                          vpaddq_u8(below(sums + 8, limit), below(sums + 12, limit)));
            plots[plot].bits[row * words + word] =
                vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
        }
    }
}

void bs_shared_neon(bs_plot plot, size_t row, const uint32_t *others, size_t count,
                    uint32_t *shared) {
    const size_t words = plot.words;
    const uint64_t *mine = plot.bits + row * words;
    for (size_t other = 0; other < count; other++) {
        const uint64_t *theirs = plot.bits + others[other] * words;
        uint16x8_t sums = vdupq_n_u16(0);
        for (size_t word = 0; word + 2 <= words; word += 2) {
            const uint64x2_t common = vandq_u64(vld1q_u64(mine + word), vld1q_u64(theirs + word));
            sums = vpadalq_u8(sums, vcntq_u8(vreinterpretq_u8_u64(common)));
        }
        uint32_t both = vaddlvq_u16(sums);
        if (words % 2) both += (uint32_t)__builtin_popcountll(mine[words - 1] & theirs[words - 1]);
        shared[row] += both;
        shared[others[other]] += both;
    }
}
#endif
