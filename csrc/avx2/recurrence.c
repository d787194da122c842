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
            plots[plot].bits[row * words + word] =
                below(sums, limit) | below(sums + 4, limit) << 32;
        }
    }
}

/* The set bits of each word, by looking up its half bytes. */
BS_TARGET_AVX2 static inline __m256i count_bits(__m256i bits) {
    const __m256i table =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i half = _mm256_set1_epi8(15);
    const __m256i low = _mm256_shuffle_epi8(table, _mm256_and_si256(bits, half));
    const __m256i high =
        _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16(bits, 4), half));
    return _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

BS_TARGET_AVX2 void bs_shared_avx2(bs_plot plot, size_t row, const uint32_t *others, size_t count,
                                   uint32_t *shared) {
    const size_t words = plot.words;
    const uint64_t *mine = plot.bits + row * words;
    uint32_t total = 0;
    for (size_t other = 0; other < count; other++) {
        const uint64_t *theirs = plot.bits + others[other] * words;
        __m256i sums = _mm256_setzero_si256();
        size_t word = 0;
        for (; word + 4 <= words; word += 4) {
            const __m256i left = _mm256_loadu_si256((const void *)(mine + word));
            const __m256i right = _mm256_loadu_si256((const void *)(theirs + word));
            sums = _mm256_add_epi64(sums, count_bits(_mm256_and_si256(left, right)));
        }
        const __m128i two =
            _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
        uint32_t both = (uint32_t)(_mm_cvtsi128_si32(two) + _mm_extract_epi32(two, 2));
        for (; word < words; word++) both += (uint32_t)_mm_popcnt_u64(mine[word] & theirs[word]);
        shared[others[other]] += both;
        total += both;
    }
    shared[row] += total;
}
#endif
