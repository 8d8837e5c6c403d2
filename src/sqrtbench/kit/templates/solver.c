/* Minimises ||y - X coef - intercept|| / sqrt(n) + sum_j weights[j] |coef|_(j), by Chambolle-Pock.
 *
 * The plugin beside this file compiles it and calls `solve`. Replace that with your algorithm.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

/* Column-major if `starts` is NULL; else CSC, with column j from starts[j] to starts[j + 1]. */
typedef struct {
    int64_t n, p;
    const double *values;
    const int32_t *rows, *starts;
} Matrix;

typedef struct {
    double size;
    int64_t index;
} Entry;

static double dot(const double *a, const double *b, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

static double column_dot(const Matrix *X, int64_t j, const double *vector) {
    if (!X->starts) return dot(X->values + j * X->n, vector, X->n);
    double sum = 0;
    for (int64_t k = X->starts[j]; k < X->starts[j + 1]; k++)
        sum += X->values[k] * vector[X->rows[k]];
    return sum;
}

static void add_column(const Matrix *X, int64_t j, double factor, double *vector) {
    if (factor == 0) return;
    if (!X->starts)
        for (int64_t i = 0; i < X->n; i++) vector[i] += factor * X->values[j * X->n + i];
    else
        for (int64_t k = X->starts[j]; k < X->starts[j + 1]; k++)
            vector[X->rows[k]] += factor * X->values[k];
}

static void centre(double *vector, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += vector[i];
    for (int64_t i = 0; i < count; i++) vector[i] -= sum / count;
}

/* The largest singular value, by the power method; u and v are room for n and p numbers. */
static double spectral_norm(const Matrix *X, int centred, double *u, double *v) {
    double length = 1;
    for (int64_t j = 0; j < X->p; j++) v[j] = sin(j + 1.0);
    for (int round = 0; round < 20 && length > 0; round++) {
        double size = sqrt(dot(v, v, X->p));
        for (int64_t i = 0; i < X->n; i++) u[i] = 0;
        for (int64_t j = 0; j < X->p; j++) add_column(X, j, v[j] / size, u);
        if (centred) centre(u, X->n);
        length = sqrt(dot(u, u, X->n));
        for (int64_t j = 0; j < X->p; j++) v[j] = column_dot(X, j, u);
    }
    return length > 0 ? length : 1;
}

static int by_size(const void *a, const void *b) {
    double first = ((const Entry *)a)->size, second = ((const Entry *)b)->size;
    return (first < second) - (first > second);
}

/* Moves a point to its prox for step times the sorted-l1 norm; `entries` is room for 2p. */
static void prox(double *point, const double *weights, double step, int64_t p, Entry *entries) {
    int64_t count = 0;
    for (int64_t j = 0; j < p; j++) {
        if (fabs(point[j]) > step * weights[p - 1]) entries[count++] = (Entry){fabs(point[j]), j};
        else point[j] = 0;
    }
    qsort(entries, count, sizeof(Entry), by_size);
    /* Pool adjacent violators. A pool has its mean excess and its end. */
    Entry *pools = entries + p;
    int64_t top = 0;
    for (int64_t k = 0; k < count; k++) {
        double mean = entries[k].size - step * weights[k];
        int64_t start = k;
        while (top > 0 && pools[top - 1].size <= mean) {
            int64_t before = --top > 0 ? pools[top - 1].index : 0;
            mean += (pools[top].size - mean) * (start - before) / (k + 1 - before);
            start = before;
        }
        pools[top++] = (Entry){mean, k + 1};
    }
    for (int64_t k = 0, pool = 0; k < count; k++) {
        pool += k == pools[pool].index;
        point[entries[k].index] = copysign(fmax(pools[pool].size, 0), point[entries[k].index]);
    }
}

/* Runs n_iter iterations. coef and dual come as zeros. Returns 0, or 1 if memory ran out. */
int solve(const Matrix *X, const double *y, const double *weights, int fit_intercept,
          int64_t n_iter, double *coef, double *dual) {
    int64_t n = X->n, p = X->p;
    double *target = malloc((n + p) * sizeof(double));
    Entry *entries = malloc(2 * p * sizeof(Entry));
    if (!target || !entries) {
        free(target), free(entries);
        return 1;
    }
    double *next = target + n, length = spectral_norm(X, fit_intercept, target, next);
    for (int64_t i = 0; i < n; i++) target[i] = y[i];
    if (fit_intercept) centre(target, n);
    double spread = sqrt(n * dot(target, target, n)), balance = spread > 0 ? spread / length : 1;
    double step = balance / length, dual_step = 0.9 / (balance * length);

    for (int64_t iteration = 0; iteration < n_iter; iteration++) {
        for (int64_t j = 0; j < p; j++) next[j] = coef[j] + step * column_dot(X, j, dual);
        prox(next, weights, step, p, entries);
        for (int64_t i = 0; i < n; i++) dual[i] += dual_step * target[i];
        for (int64_t j = 0; j < p; j++) {
            add_column(X, j, -dual_step * (2 * next[j] - coef[j]), dual);
            coef[j] = next[j];
        }
        if (fit_intercept) centre(dual, n);
        double excess = fmax(1, sqrt(n * dot(dual, dual, n)));
        for (int64_t i = 0; i < n; i++) dual[i] /= excess;
    }
    free(target), free(entries);
    return 0;
}
