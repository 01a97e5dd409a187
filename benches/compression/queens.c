/* Builds ROWS queens on COLUMNS columns with BuDDy, and saves them: queens ROWS COLUMNS FILE
 *
 * The graph is the one that the benchmark generates itself, but the ids are those that BuDDy's node
 * table and its garbage collections leave. */

#include <bdd.h>
#include <stdlib.h>

static int bits;

/* Replaces a referenced BDD by its combination with another. */
static void combine(BDD *into, BDD other, int operation) {
    bdd_addref(other);
    BDD result = bdd_addref(bdd_apply(*into, other, operation));
    bdd_delref(*into);
    bdd_delref(other);
    *into = result;
}

/* Says that the queen of a row is in a column. The most significant bit comes first. */
static BDD at(int row, int column) {
    BDD cube = bddtrue;
    for (int bit = 0; bit < bits; bit++) {
        int variable = (row + 1) * bits - 1 - bit;
        combine(&cube, column >> bit & 1 ? bdd_ithvar(variable) : bdd_nithvar(variable), bddop_and);
    }
    return bdd_delref(cube);
}

/* Says that the queens of two rows are on the board, and do not attack each other. */
static BDD apart(int upper, int lower, int columns) {
    BDD allowed = bddfalse;
    for (int first = 0; first < columns; first++) {
        BDD others = bddfalse;
        for (int second = 0; second < columns; second++) {
            if (first != second && abs(first - second) != lower - upper) {
                combine(&others, at(lower, second), bddop_or);
            }
        }
        combine(&others, at(upper, first), bddop_and);
        combine(&allowed, bdd_delref(others), bddop_or);
    }
    return bdd_delref(allowed);
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    int rows = atoi(arguments[1]), columns = atoi(arguments[2]);
    while (1 << bits < columns) bits++;
    bdd_init(10000000, 1000000);
    bdd_setmaxincrease(50000000);
    bdd_gbc_hook(NULL);
    bdd_setvarnum(rows * bits);
    BDD board = bddtrue;
    for (int lower = 1; lower < rows; lower++) {
        for (int upper = 0; upper < lower; upper++) {
            combine(&board, apart(upper, lower, columns), bddop_and);
        }
    }
    return bdd_fnsave(arguments[3], board) != 0;
}
