/* The loops of amplitudes.c, for cores.c. A Pauli is i^phase X^x Z^z, and a row has `size` amplitudes. */
#ifndef QTC_AMPLITUDES_H
#define QTC_AMPLITUDES_H

#include <stddef.h>

typedef struct { double re, im; } Amplitude;
typedef struct { size_t x, z; unsigned phase; } Letters;

static inline Amplitude times(Amplitude a, Amplitude b) {
    return (Amplitude){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
static inline double square(Amplitude a) { return a.re * a.re + a.im * a.im; }

/* v := alpha v + beta P v. Returns the least share of its terms that a sum other than zero has kept. */
double qtc_combine_row(Amplitude *v, size_t size, Letters p, Amplitude alpha, Amplitude beta, double noise);
/* The lengths of the parts of the row in the +1 and in the -1 eigenspace. */
void qtc_weigh_row(const Amplitude *v, size_t size, Letters p, double noise, double lengths[2]);
/* Finds a Pauli, not the identity, of which every row is an eigenvector. `peaks` is room for a number a row. */
int qtc_find_stabilizer(const Amplitude *data, size_t rows, size_t size, double noise, size_t *peaks, Letters *found);
/* Finds a Pauli that maps one row to the other, up to a phase. */
int qtc_find_relation(const Amplitude *from, const Amplitude *to, size_t size, double noise, Letters *found);
/* The qubits of the smallest product factor that holds qubit 0. */
size_t qtc_find_factor(const Amplitude *data, size_t rows, size_t size, double noise);
int qtc_same_ray(const Amplitude *a, const Amplitude *b, size_t size, double noise);
size_t qtc_largest(const Amplitude *v, size_t size);

#endif
