/* This traces the maximal Doppler shift of blood flow, from a short-time spectrum of the audio. */
#ifndef BS_ENVELOPE_H
#define BS_ENVELOPE_H

#include <stddef.h>
#include <stdint.h>

#define BS_ENVELOPE_RATE_HZ 100
#define BS_ENVELOPE_LAG_FRAMES 3

typedef struct bs_envelope bs_envelope;

/* `frame_size` is 128 or 256 samples. With `iq`, each artery has two columns, and the direction
 * with the stronger flow is followed. Returns NULL for bad settings or no memory. */
bs_envelope *bs_envelope_create(double rate_hz, size_t frame_size, size_t arteries, int iq);
void bs_envelope_destroy(bs_envelope *envelope);

/* How many rows the next `samples` rows of audio will give. Frame k ends (k + 1/2) / 100 s in,
 * so a quarter of a second holds 25 frames however its ends are rounded. */
size_t bs_envelope_rows(const bs_envelope *envelope, size_t samples);

/* audio    [samples][arteries * (1 + iq)], at any gain, NaN where missing
 * shift_hz [bs_envelope_rows(samples)][arteries], NaN where no flow can be seen. Each row
 *          describes the middle of the frame BS_ENVELOPE_LAG_FRAMES before its own. */
void bs_envelope_run(bs_envelope *envelope, const double *audio, size_t samples, double *shift_hz);

/* Say whether the artery's spectrum has stood still for most of a second, as no real flow does. */
int bs_envelope_pulseless(const bs_envelope *envelope, size_t artery);

/* These save and restore the state, as saved [bs_envelope_state_size()], which means the same on
 * x86-64 and AArch64. Restoring returns 0, or -1 and changes nothing if a count is out of range. */
size_t bs_envelope_state_size(const bs_envelope *envelope);
void bs_envelope_get_state(const bs_envelope *envelope, uint8_t *saved);
int bs_envelope_set_state(bs_envelope *envelope, const uint8_t *saved);

#endif
