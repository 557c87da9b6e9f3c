/* Listening on tls:[ADDR:]PORT. */
#pragma once

#include "adbd/socket/scheme.h"

extern const struct scheme tls_scheme;
