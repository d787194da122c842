#include "internal/recurrence_plot.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

/* One bit for each of 32 sums. Packing works within each half, so the groups need sorting. */
BS_TARGET_AVX2 static inline uint64_t below(const __m256 *sums, __m256 limit) {
    __m256i flags[4];
    for (size_t v = 0; v < 4; v++)
        flags[v] = _mm256_castps_si256(_mm256_cmp_ps(sums[v], limit, _CMP_LT_OQ));
    const __m256i bytes = _mm256_packs_epi16(_mm256_packs_epi32(flags[0], flags[1]),
                                             _mm256_packs_epi32(flags[2], flags[3]));
    const __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    return (uint32_t)_mm256_movemask_epi8(_mm256_permutevar8x32_epi32(bytes, order));
}

BS_TARGET_AVX2 void bs_neighbours_avx2(bs_trajectory path, size_t row, size_t first,
                                       const float *limits, const bs_plot *plots, size_t count) {
    const size_t words = plots->words;
    for (size_t word = first; word < words; word++) {
        __m256 sums[8];
        for (size_t v = 0; v < 8; v++) sums[v] = _mm256_setzero_ps();
        for (size_t k = 0; k < path.dimension; k++) {
            const float *x = path.x + k * path.delay;
            const __m256 mine = _mm256_set1_ps(x[row]);
            for (size_t v = 0; v < 8; v++) {
                const __m256 gap =
                    _mm256_sub_ps(mine, _mm256_loadu_ps(x + word * BS_WORD_BITS + 8 * v));
                sums[v] = _mm256_add_ps(sums[v], _mm256_mul_ps(gap, gap));
            }
        }
        for (size_t plot = 0; plot < count; plot++) {
            const __m256 limit = _mm256_set1_ps(limits[plot]);
            plots[plot].bits[row * words + word] = below(sums, limit) | below(sums + 4, limit) << 32;
        }
    }
}

/* AVX2 cannot count bits, but every CPU that has it counts a word's in one instruction. */
BS_TARGET_AVX2 void bs_shared_avx2(bs_plot plot, size_t row, const uint32_t *others, size_t count,
                                   uint32_t *shared) {
    const size_t words = plot.words;
    const uint64_t *mine = plot.bits + row * words;
    size_t other = 0;
    for (; other + 4 <= count; other += 4) {
        const uint64_t *theirs[4];
        uint64_t both[4] = {0};
        for (size_t v = 0; v < 4; v++) theirs[v] = plot.bits + others[other + v] * words;
        for (size_t word = 0; word < words; word++)
            for (size_t v = 0; v < 4; v++) both[v] += _mm_popcnt_u64(mine[word] & theirs[v][word]);
        for (size_t v = 0; v < 4; v++) shared[others[other + v]] += (uint32_t)both[v];
        shared[row] += (uint32_t)(both[0] + both[1] + both[2] + both[3]);
    }
    for (; other < count; other++) {
        const uint64_t *theirs = plot.bits + others[other] * words;
        uint64_t both = 0;
        for (size_t word = 0; word < words; word++) both += _mm_popcnt_u64(mine[word] & theirs[word]);
        shared[others[other]] += (uint32_t)both;
        shared[row] += (uint32_t)both;
    }
}
#endif
