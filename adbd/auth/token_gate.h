/* The gate that has a host sign a token with its RSA key. */
#pragma once

#include "adbd/core/gate.h"

extern const struct gate token_gate;
