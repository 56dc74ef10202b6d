#include "tests/support.h"

static void check_everywhere(vg_scope *scope, const char *name, bool with_reference) {
    for (vg_backend **backend = backends_here(scope, with_reference); *backend; backend++)
        check_against_keras(scope, *backend, name);
}

TEST(odd_sizes_and_three_classes) {
    check_everywhere(scope, "odd", true);
}

TEST(medium) {
    check_everywhere(scope, "medium", false);
}

TEST(the_thesis_at_full_size) {
    check_everywhere(scope, "thesis", false);
}

RUN(CASE(odd_sizes_and_three_classes), CASE(medium), CASE(the_thesis_at_full_size))
