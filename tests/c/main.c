/* tests SEEDS [INPUT...]
 *
 * Replays each input through the target that its folder names, and prints a hash of all they gave.
 * Unless SEEDS is "-", it then runs the round trips, and saves their payloads in SEEDS/target/. */
#include <stdio.h>
#include <sys/stat.h>

#include "trips.h"

enum { LARGEST_INPUT = 4096, LONGEST_PATH = 4096 };

static const char *seed_folder;
static int trips;

input deliver(const char *target_name, buffer *message) {
    input decoded = run(target_named(target_name), (input){message->bytes, message->size});
    trips++;
    if (message->size <= LARGEST_INPUT) {
        char path[LONGEST_PATH];
        int folder_size = snprintf(path, sizeof path, "%s/%s", seed_folder, target_name);
        mkdir(path, 0777);
        snprintf(path + folder_size, sizeof path - (size_t)folder_size, "/%d", trips);
        FILE *file = fopen(path, "wb");
        CHECK(file && fwrite(message->bytes, message->size, 1, file) == 1 && !fclose(file));
    }
    free(message->bytes);
    *message = (buffer){0};
    return decoded;
}

static input replay(char *path) {
    static uint8_t bytes[LARGEST_INPUT + 1];
    FILE *file = fopen(path, "rb");
    CHECK(file);
    size_t size = fread(bytes, 1, sizeof bytes, file);
    CHECK(!fclose(file) && size <= LARGEST_INPUT && strchr(path, '/'));
    *strrchr(path, '/') = 0;
    const char *slash = strrchr(path, '/');
    return run(target_named(slash ? slash + 1 : path), (input){bytes, size});
}

int main(int count, char **arguments) {
    CHECK(count > 1);
    uint64_t hash = 0xCBF29CE484222325u; /* FNV-1a */
    for (int i = 2; i < count; i++) {
        input decoded = replay(arguments[i]);
        for (size_t at = 0; at < decoded.size; at++)
            hash = (hash ^ decoded.bytes[at]) * 0x100000001B3u;
    }
    printf("%d inputs gave %016llx\n", count - 2, (unsigned long long)hash);

    seed_folder = arguments[1];
    if (!strcmp(seed_folder, "-")) return 0;
    most_samples = EMG_MAX_LENGTH;
    acelp_trips(), live_acelp_trips(), live_predictive_trips(), predictive_trips(),
        transform_trips();
    residual_trips(), mix_trips(), spectral_trips(), raw_bits_trips(), text_trips();
    printf("%d round trips passed\n", trips);
    return 0;
}
