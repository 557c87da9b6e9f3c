/* Which gate a host must pass, and how many hosts there is room for. */
#pragma once

#include "adbd/core/gate.h"

/* The module that checks keys calls this as it starts. Without one, only --no-auth lets in. */
void admission_set_key_gate(const struct gate *gate);

const struct gate *admission_gate(enum reach reach);

/* Whether hosts of that reach come in with no key. */
bool admission_is_open(enum reach reach);

/* Closes unauthenticated links until they are within their limit. */
void admission_make_way(void);

/* Whether `link` can come online within max-connections. */
bool admission_has_room(const struct link *link);
