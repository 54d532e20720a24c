/* The energy of a grain boundary as a function of all five angles, written by pgb. C99 or C++; it needs only math.h.
   $about

   double ${p}_gamma(left, right, normal, error, gradient)

   left, right  the grains' rotation matrices, row by row, which take a vector from the crystal to the sample
   normal       the boundary's, in the sample's frame and of any length
   error        NULL, or where to put the standard deviation, which is the slower part
   gradient     NULL, or where to put the derivative by the unit normal

   It keeps no state, so threads may share it. */
#ifndef ${p}_GAMMA_H
#define ${p}_GAMMA_H

#include <math.h>

enum { ${p}_COSTS = $WIDTHS * $POWERS, ${p}_FEATURES = $SHELLS * 2 * ${p}_COSTS };

static inline double ${p}_dot(const double *a, const double *b, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* Adds one wave's share to its shell's features. Each is followed by its three derivatives by the normal n. */
static inline void ${p}_add_wave(
    const double *wave, const double *others, int count, int top, const double *n, double *features) {
    static const double widths[] = {$widths};
    const double square = ${p}_dot(wave, wave, 3), along = ${p}_dot(wave, n, 3);
    double sums[2] = {0, 0}, pulls[2][3] = {{0, 0, 0}, {0, 0, 0}};
    for (int j = 0; j < 2 * count; j++) {
        double apart[3];
        for (int a = 0; a < 3; a++) apart[a] = wave[a] + (j % 2 ? 1 : -1) * others[j / 2 * 3 + a];
        const double whole = ${p}_dot(apart, apart, 3) + $closed * $closed / 4, out = ${p}_dot(apart, n, 3);
        const double in_space = 1 / whole, in_plane = 1 / (whole - out * out);
        sums[0] += in_space * in_space;
        sums[1] += in_plane * in_plane;
        for (int a = 0; a < 3; a++) pulls[1][a] -= in_plane * in_plane * in_plane * out * apart[a];
    }
    for (int kind = 0; kind < 2; kind++) {
        const double gap = 1 / sqrt(sqrt(sums[kind])), opened = gap - $closed;
        for (int w = 0; w < $WIDTHS && opened > 0; w++) {
            const double span = 1 / (opened + widths[w]), logarithm = log(opened * span);
            const double cost = opened * span * (1 - logarithm);
            const double rise = -logarithm * widths[w] * span * span * gap / sums[kind];
            double weight = 0.5 / count, bend = 0; /* bend is the weight's slope by `along` */
            double *feature = features + 4 * (kind * ${p}_COSTS + w * $POWERS);
            for (int m = 0; m <= top; m++) {
                if (m < 2 || m == top) {
                    *feature++ += cost * weight;
                    for (int a = 0; a < 3; a++) *feature++ += rise * pulls[kind][a] * weight + cost * bend * wave[a];
                }
                bend = 2 * (m + 1) * weight * along / square;
                weight *= along * along / square;
            }
        }
    }
}

static inline void ${p}_describe(const double *left, const double *right, const double *n, double *features) {
    static const double waves[] = {
        $waves};
    static const int first[] = {$first}, tops[] = {$tops};
    double turned[2][sizeof waves / sizeof *waves];
    for (int i = 0; i < 3 * first[$SHELLS]; i++) {
        turned[0][i] = ${p}_dot(left + i % 3 * 3, waves + i / 3 * 3, 3);
        turned[1][i] = ${p}_dot(right + i % 3 * 3, waves + i / 3 * 3, 3);
    }
    for (int shell = 0; shell < $SHELLS; shell++)
        for (int i = first[shell]; i < first[shell + 1]; i++)
            for (int side = 0; side < 2; side++)
                ${p}_add_wave(turned[side] + 3 * i, turned[1 - side] + 3 * first[shell],
                    first[shell + 1] - first[shell], tops[shell], n, features + 8 * ${p}_COSTS * shell);
}

/* The Gaussian process at these inputs: its mean, the slopes of that, and perhaps its standard deviation. */
static inline double ${p}_process(const double *inputs, double *slopes, double *deviation) {
    static const double shift[] = {
        $shift};
    static const double stretch[] = {
        $stretch};
    static const double centres[] = {
        $centres};
    static const double weights[] = {
        $weights};
    static const double explaining[] = {
        $explaining};
    double x[${p}_FEATURES], covariances[$CENTRES];
    for (int f = 0; f < ${p}_FEATURES; f++) {
        x[f] = (inputs[f] - shift[f]) * stretch[f];
        slopes[f] = 0;
    }
    for (int c = 0; c < $CENTRES; c++) {
        const double *centre = centres + c * ${p}_FEATURES;
        double square = 0, product = 0;
        for (int f = 0; f < ${p}_FEATURES; f++) {
            square += (x[f] - centre[f]) * (x[f] - centre[f]);
            product += x[f] * centre[f];
        }
        const double distance = sqrt(square), decay = $bumps * exp(-distance);
        covariances[c] = 1 + $linear * product + (1 + distance) * decay;
        for (int f = 0; f < ${p}_FEATURES; f++)
            slopes[f] += weights[c] * stretch[f] * ($linear * centre[f] - decay * (x[f] - centre[f]));
    }
    if (deviation) {
        double variance = 1 + $linear * ${p}_dot(x, x, ${p}_FEATURES) + $bumps;
        const double *row = explaining;
        for (int c = 0; c < $CENTRES; row += $CENTRES - c, c++) {
            const double explained = ${p}_dot(row, covariances + c, $CENTRES - c);
            variance -= explained * explained;
        }
        *deviation = sqrt(fmax(variance, 0) + $noise);
    }
    return 1 + ${p}_dot(weights, covariances, $CENTRES);
}

static inline double ${p}_gamma(
    const double left[9], const double right[9], const double normal[3], double *error, double *gradient) {
    const double length = sqrt(${p}_dot(normal, normal, 3)), share = 0.5 / $SHELLS;
    const double n[3] = {normal[0] / length, normal[1] / length, normal[2] / length};
    double features[4 * ${p}_FEATURES] = {0}, inputs[${p}_FEATURES], slopes[${p}_FEATURES];
    double means[$WIDTHS] = {0}, inverses[$WIDTHS], by_means[$WIDTHS] = {0};
    ${p}_describe(left, right, n, features);
    for (int f = 0; f < ${p}_FEATURES; f += $POWERS) means[f / $POWERS % $WIDTHS] += share * features[4 * f];
    for (int w = 0; w < $WIDTHS; w++) inverses[w] = 1 / fmax(means[w], 1e-100);
    for (int f = 0; f < ${p}_FEATURES; f++) inputs[f] = features[4 * f] * ($raw + inverses[f / $POWERS % $WIDTHS]);
    const double envelope = means[$WIDTHS - 1], mean = ${p}_process(inputs, slopes, error);
    const double tail = $floor / (2 * $floor - fmin(mean, $floor)), factor = fmax(mean, $floor) * tail;
    if (error) *error *= $widening * $scale * envelope;
    if (gradient) {
        double whole[3] = {0, 0, 0};
        by_means[$WIDTHS - 1] = factor;
        for (int f = 0; f < ${p}_FEATURES; f++) {
            const int w = f / $POWERS % $WIDTHS;
            slopes[f] *= tail * tail * envelope;
            by_means[w] -= slopes[f] * features[4 * f] * inverses[w] * inverses[w];
        }
        for (int f = 0; f < ${p}_FEATURES; f++) {
            const int w = f / $POWERS % $WIDTHS;
            const double pull = slopes[f] * ($raw + inverses[w]) + (f % $POWERS ? 0 : share * by_means[w]);
            for (int a = 0; a < 3; a++) whole[a] += pull * features[4 * f + 1 + a];
        }
        for (int a = 0; a < 3; a++) gradient[a] = $scale * (whole[a] - ${p}_dot(whole, n, 3) * n[a]);
    }
    return $scale * envelope * factor;
}

#endif
