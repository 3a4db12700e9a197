/* Differential evolution (rand/1/bin) as a solver for antbench.
 *
 *     cc -O2 -o de de.c
 *     antbench solve bbob/f1 --solver './de {F} {CR}:F=0.5,CR=0.9'
 */
#include <stdio.h>
#include <stdlib.h>

enum { SIZE = 50 };

/* Prints a point and returns its score. The program ends when its input does. */
static double evaluate(const double *x, int dim) {
    double score;
    for (int j = 0; j < dim; j++) printf("%.17g ", x[j]);
    printf("\n");
    fflush(stdout);
    /* The rest of the line has the objectives and the constraint values. */
    if (scanf("%lf%*[^\n]", &score) != 1) exit(0);
    return score;
}

int main(int argc, char **argv) {
    double F = argc > 1 ? atof(argv[1]) : 0.5, CR = argc > 2 ? atof(argv[2]) : 0.9;
    int dim, budget, seed;
    if (scanf("%d %d %d", &dim, &budget, &seed) != 3) return 1;
    double lower[dim], upper[dim], trial[dim], scores[SIZE];
    double (*x)[dim] = malloc(SIZE * sizeof *x);
    for (int j = 0; j < 2 * dim; j++)
        if (scanf("%lf", j < dim ? &lower[j] : &upper[j - dim]) != 1) return 1;
    srand48(seed);

    for (int i = 0; i < SIZE; i++) {
        for (int j = 0; j < dim; j++) x[i][j] = lower[j] + drand48() * (upper[j] - lower[j]);
        scores[i] = evaluate(x[i], dim);
    }
    for (int i = 0;; i = (i + 1) % SIZE) {
        int a, b, c, forced = lrand48() % dim;
        do a = lrand48() % SIZE; while (a == i);
        do b = lrand48() % SIZE; while (b == i || b == a);
        do c = lrand48() % SIZE; while (c == i || c == a || c == b);
        for (int j = 0; j < dim; j++) {
            int mutates = j == forced || drand48() < CR;
            trial[j] = mutates ? x[a][j] + F * (x[b][j] - x[c][j]) : x[i][j];
            if (trial[j] < lower[j]) trial[j] = (lower[j] + x[i][j]) / 2;
            if (trial[j] > upper[j]) trial[j] = (upper[j] + x[i][j]) / 2;
        }
        double score = evaluate(trial, dim);
        if (score <= scores[i]) {
            scores[i] = score;
            for (int j = 0; j < dim; j++) x[i][j] = trial[j];
        }
    }
}
