// Evidence has no bounds, so it is squeezed between 0 and 1. The styles draw the threshold at 0.7.

const AT_THRESHOLD = 0.7;
const SCALE = 2;

// `margin` is the evidence less the threshold.
export function level(margin) {
  const odds = (AT_THRESHOLD / (1 - AT_THRESHOLD)) * Math.exp(margin / SCALE);
  return 1 - 1 / (1 + odds);
}
