/* The least work that a test of field data can be: plain loops that check nothing.
 * yardstick.py compiles this for the machine that it runs on.
 */
#include <stdint.h>
#include <string.h>

typedef double Sums __attribute__((vector_size(32), aligned(8)));

static inline int64_t bits_of(double age) {
    int64_t bits;
    memcpy(&bits, &age, sizeof bits);
    return bits;
}

/* Sixteen bins an octave, counted down from the bin `top`. The last takes all younger ages. */
static inline int64_t depth_of(double age, int64_t top, int64_t bins) {
    int64_t depth = top - (bits_of(age) >> 48);
    return depth < bins ? depth : bins - 1;
}

/* table[stratum][censored, failed, entered][bin] gains 1, the age and its square. */
void count_rows(int64_t rows, const double *time, const uint8_t *failed, const double *entry,
                const int64_t *strata, int64_t top, int64_t bins, Sums *table) {
    for (int64_t row = 0; row < rows; row++) {
        Sums *kinds = strata ? table + 3 * bins * strata[row] : table;
        double age = time[row];
        kinds[bins * failed[row] + depth_of(age, top, bins)] += (Sums){1, age, age * age};
        if (!entry) continue;
        age = entry[row];
        kinds[bins * 2 + depth_of(age, top, bins)] += (Sums){1, age, age * age};
    }
}

/* Each row goes to its stratum's next place, as a key that sorts by age and carries its flag. */
void deal_rows(int64_t rows, const double *time, const uint8_t *failed, const int64_t *strata,
               int64_t *places, uint64_t *keys) {
    for (int64_t row = 0; row < rows; row++)
        keys[places[strata[row]]++] = 2 * (uint64_t)bits_of(time[row]) + failed[row];
}

/* The share of its stratum's exposure that follows each failure. Returns their number. */
int64_t shares_left(int64_t strata, const int64_t *stops, const uint64_t *keys, double *left) {
    int64_t found = 0, row = 0;
    for (int64_t stratum = 0; stratum < strata; stratum++) {
        int64_t first = found, stop = stops[stratum];
        double gone = 0;
        for (; row < stop; row++) {
            uint64_t bits = keys[row] / 2;
            double age;
            memcpy(&age, &bits, sizeof age);
            left[found] = gone + age * (double)(stop - row);
            found += (keys[row] & 1) & (row < stop - 1);
            gone += age;
        }
        for (int64_t at = first; at < found; at++) left[at] = 1 - left[at] / gone;
    }
    return found;
}

typedef double Terms __attribute__((vector_size(64), aligned(8)));

/* One pass of a constant-rate regression on 1 and up to seven covariates, whose rates are given.
 * table[bin] gains the rate times the terms, by 1, the age and its square; and then the failure and
 * its age. totals gains the score, and then the rows of the information.
 */
void regress_rows(int64_t rows, int64_t count, const double *x, const double *rate,
                  const double *time, const uint8_t *failed, int64_t top, int64_t bins,
                  Terms *restrict table, Terms *restrict totals) {
    enum { BLOCK = 64 };
    double block[BLOCK][8] = {{0}};
    for (int64_t first = 0; first < rows; first += BLOCK) {
        int64_t stop = first + BLOCK < rows ? first + BLOCK : rows;
        for (int64_t row = first; row < stop; row++) block[row - first][0] = 1;
        for (int64_t term = 0; term < count; term++)
            for (int64_t row = first; row < stop; row++)
                block[row - first][term + 1] = x[row * count + term];
        for (int64_t row = first; row < stop; row++) {
            double age = time[row], flag = failed[row], *values = block[row - first];
            Terms terms = *(Terms *)values, rated = terms * rate[row], hazard = rated * age;
            Terms *own = table + 4 * depth_of(age, top, bins);
            own[0] += rated;
            own[1] += hazard;
            own[2] += hazard * age;
            own[3] += (Terms){flag, flag * age};
            totals[0] += terms * flag - hazard;
            for (int64_t term = 0; term <= count; term++) totals[term + 1] += hazard * values[term];
        }
    }
}
