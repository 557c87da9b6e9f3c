/* A build that favours size stages less of the output at a time. */
#include "adbd/base/util.h"

const unsigned int usb_small_payload = 256 * KIB;
