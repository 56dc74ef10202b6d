/* The main job from C:  cc study.c $(pkg-config --cflags --libs vigil) -o study && ./study manifest.csv run
 */
#include <stdio.h>
#include <vigil.h>

static void print(void *user, vg_message_kind kind, const char *text) {
    (void)user;
    fprintf(kind == VG_RESULT ? stdout : stderr, "%s\n", text);
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fputs("usage: study INPUT RUN\n", stderr);
        return VG_BAD_USAGE;
    }
    vg_context *context = vg_context_create(print, NULL, NULL);
    if (!context)
        return VG_FAILED;
    vg_run_options options = vg_run_defaults();
    options.cv.train.model = "eegnet";
    options.cv.train.recipe = "robust";
    options.cv.folds = 3;
    options.explain.trials = 24;
    const char *input = argv[1];
    vg_status status = vg_run(context, &input, 1, argv[2], &options, NULL);
    if (status != VG_OK)
        fprintf(stderr, "%s\n", vg_context_error(context));
    vg_context_free(context);
    return (int)status;
}
