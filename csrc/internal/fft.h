/* Power spectra of short complex frames, in single precision. */
#ifndef BS_FFT_H
#define BS_FFT_H

#include <stddef.h>
#include <stdint.h>

enum { BS_FFT_MIN = 16, BS_FFT_MAX_STAGES = 8, BS_FFT_MAX = 1 << BS_FFT_MAX_STAGES };

typedef struct {
    float re[BS_FFT_MAX], im[BS_FFT_MAX];
} bs_fft_frame;

typedef struct {
    size_t size, stages;
    bs_fft_frame twiddles[BS_FFT_MAX_STAGES];
    uint8_t reversed[BS_FFT_MAX];
} bs_fft;

/* `size` is a power of two from BS_FFT_MIN to BS_FFT_MAX. */
void bs_fft_init(bs_fft *fft, size_t size);

/* power [bins], the first so many in NumPy's order of frequencies. `frame` is overwritten. */
void bs_fft_power(const bs_fft *fft, bs_fft_frame *frame, size_t bins, float *power);

/* One stage in Pease's constant geometry, where every stage moves data the same way and so fills
 * whole vectors. With a = in[j] and b = in[half + j]:
 * out[2j] = a + b, out[2j + 1] = (a - b) * twiddles[j]. */
void bs_fft_stage_portable(const bs_fft_frame *in, const bs_fft_frame *twiddles, size_t half,
                           bs_fft_frame *out);
void bs_fft_stage_avx2(const bs_fft_frame *in, const bs_fft_frame *twiddles, size_t half,
                       bs_fft_frame *out);
void bs_fft_stage_neon(const bs_fft_frame *in, const bs_fft_frame *twiddles, size_t half,
                       bs_fft_frame *out);

#endif
