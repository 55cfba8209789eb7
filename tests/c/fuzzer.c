/* libFuzzer's entry point, for the target that FUZZ_TARGET names. */
#include "harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static const target *which;
    if (!which) which = target_named(getenv("FUZZ_TARGET"));
    run(which, (input){bytes, size});
    return 0;
}
