/* The sum of the largest entries of a list. */
#include <math.h>

#include "evaluator.h"

/* Hoare's selection: afterwards no entry before `place` is smaller than the one there, and none after it is larger. */
static void select_entry(double *entries, int count, int place) {
    for (int low = 0, high = count - 1; low < high;) {
        double pivot = entries[place];
        int i = low, j = high;
        while (i <= j) {
            while (entries[i] > pivot) i++;
            while (entries[j] < pivot) j--;
            if (i > j) break;
            double held = entries[i];
            entries[i++] = entries[j], entries[j--] = held;
        }
        if (j < place) low = i;
        if (place < i) high = j;
    }
}

void add_largest(Evaluator *evaluator, int k) {
    const Tape *tape = evaluator->tape;
    int count = tape->right[k], taken = (int)tape->parameter[k];
    double *entries = evaluator->list, total = 0, next = -INFINITY;
    evaluator->value[k] = evaluator->first[k] = evaluator->second[k] = NAN;
    for (int i = 0; i < count; i++)
        if (isnan(entries[i] = evaluator->value[tape->term_node[tape->left[k] + i]])) return;
    select_entry(entries, count, taken - 1);
    for (int i = 0; i < taken; i++) total += entries[i];
    for (int i = taken; i < count; i++) next = fmax(next, entries[i]);
    evaluator->value[k] = total, evaluator->first[k] = entries[taken - 1], evaluator->second[k] = next;
}

const double *largest_weights(const Evaluator *evaluator, int k) {
    const Tape *tape = evaluator->tape;
    const int *argument = tape->term_node + tape->left[k], count = tape->right[k];
    double *weights = evaluator->list, least = evaluator->first[k];
    int ties = (int)tape->parameter[k];
    for (int i = 0; i < count; i++) ties -= evaluator->value[argument[i]] > least;
    for (int i = 0; i < count; i++) {
        double entry = evaluator->value[argument[i]];
        weights[i] = isnan(least) ? least : entry > least || (entry == least && ties-- > 0);
    }
    return weights;
}
