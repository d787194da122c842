#include "covariance.h"

#include <math.h>
#include <string.h>

#include "internal/dispatch.h"
#include "internal/product.h"

/* Keeps the logarithm finite for a source with no signal at all. */
static const double MIN_VARIANCE = 1e-30;

size_t bs_product_portable(bs_product p, size_t first) {
    for (size_t row = 0; row < p.rows; row++) {
        for (size_t column = first; column < p.columns; column++) {
            double sum = 0;
            for (size_t k = 0; k < p.depth; k++)
                sum += p.left[k * p.rows + row] * p.right[k * p.columns + column];
            p.result[row * p.columns + column] = sum;
        }
    }
    return p.columns;
}

void bs_multiply(bs_product product) {
    const size_t done =
        BS_DISPATCH(bs_product_portable, bs_product_avx2, bs_product_neon)(product, 0);
    if (done < product.columns) bs_product_portable(product, done);
}

void bs_covariance_sums(const double *signal, size_t count, size_t samples, size_t channels,
                        double *sums) {
    for (size_t i = 0; i < count; i++, signal += samples * channels, sums += channels * channels)
        bs_multiply((bs_product){signal, signal, sums, samples, channels, channels});
}

static void begin_lap(bs_covariance_window *window, size_t size) {
    for (size_t slot = window->hops - 1; slot-- > 1;) {
        double *restrict sums = window->ring + slot * size;
        const double *restrict later = sums + size;
        for (size_t i = 0; i < size; i++) sums[i] += later[i];
    }
    memset(window->lap, 0, size * sizeof *window->lap);
}

static void add_hop(bs_covariance_window *window, const double *signal, bs_covariance_hop hop,
                    double *restrict covariance) {
    const size_t channels = window->channels, pairs = channels * channels;
    const size_t size = window->bands * pairs;
    window->slot = (window->slot + 1) % window->hops;
    if (!window->slot) begin_lap(window, size);
    double *newest = window->ring + window->slot * size, *lap = window->lap;
    for (size_t band = 0; band < window->bands; band++, signal += hop.samples * channels) {
        bs_multiply((bs_product){signal, signal, newest, hop.kept, channels, channels});
        for (size_t i = 0; i < pairs; i++) {
            lap[i] += newest[i];
            covariance[i] = hop.scale * (lap[i] + newest[size + i]);
        }
        newest += pairs, lap += pairs, covariance += pairs;
    }
}

void bs_covariance_slide(bs_covariance_window *window, bs_filterbank *bank, const double *signal,
                         const bs_covariance_hop *hops, size_t count, double *scratch,
                         double *covariance) {
    for (const bs_covariance_hop *hop = hops; hop < hops + count; hop++) {
        bs_filterbank_run(bank, signal, hop->samples, scratch);
        add_hop(window, scratch, *hop, covariance);
        signal += hop->samples * window->channels;
        covariance += window->bands * window->channels * window->channels;
    }
}

void bs_covariance_project(const double *covariance, size_t windows, size_t bands, size_t channels,
                           const double *filters, size_t sources, double *scratch,
                           double *projected) {
    for (size_t i = 0; i < windows * bands; i++, covariance += channels * channels) {
        const double *band_filters = filters + i % bands * channels * sources;
        bs_multiply((bs_product){covariance, band_filters, scratch, channels, channels, sources});
        bs_multiply((bs_product){band_filters, scratch, projected, channels, sources, sources});
        projected += sources * sources;
    }
}

void bs_covariance_log_variance(const double *covariance, size_t windows, size_t bands,
                                size_t channels, const double *filters, size_t sources,
                                double *scratch, double *log_variance) {
    for (size_t i = 0; i < windows * bands; i++, covariance += channels * channels) {
        const double *band_filters = filters + i % bands * channels * sources;
        bs_multiply((bs_product){covariance, band_filters, scratch, channels, channels, sources});
        for (size_t source = 0; source < sources; source++) {
            double variance = 0;
            for (size_t at = source; at < channels * sources; at += sources)
                variance += band_filters[at] * scratch[at];
            *log_variance++ = log(variance < MIN_VARIANCE ? MIN_VARIANCE : variance);
        }
    }
}
