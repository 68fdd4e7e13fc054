// Another producer's filter: keeps UDP packets to port 53.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*@ implements filter */

bool filter(const uint8_t *packet, size_t length) {
    if (length < 20 || packet[9] != 17)
        return false;
    size_t header = 4 * (packet[0] & 15);
    return header + 4 <= length && packet[header + 2] == 0 && packet[header + 3] == 53;
}
