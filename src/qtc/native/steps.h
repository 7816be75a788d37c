/* The records of a stretch. ir/stretches.py has the same layout, and says what each field means. */
#ifndef QTC_STEPS_H
#define QTC_STEPS_H

#include <stdint.h>

enum { STEP_GATE, STEP_TURN, STEP_DECIMAL_TURN, STEP_RESET, STEP_MEASURE, STEP_RESULT, STEP_XOR, STEP_CONDITION };

/* The `op` of a turn is its axis. */
enum { X_ON_A = 1, Z_ON_A = 2, X_ON_B = 4, Z_ON_B = 8, NEGATIVE_AXIS = 16 };

#define NOTHING UINT32_MAX
#define HALF_TURN 3.14159265358979323846

/* As in base/tolerances.py. */
#define ROUND_ANGLES 192
#define SAME_ANGLE 4e-15
#define EPSILON 2e-16
#define NOISE 1e-14
#define UNSEEN 1e-12
#define RARE_OUTCOME 1e-4

typedef struct {
    uint32_t site;
    uint16_t a, b;
    uint8_t kind, op;
    uint16_t entry;
    uint32_t slot, name, source;
    double angle;
} Step;

#endif
