/* What serves each sync request. They return false if the session cannot go on. */
#pragma once

#include <stdbool.h>

#include "services/sync/protocol.h"

bool sync_serve_stat(const struct sync_request *request);
bool sync_serve_list(const struct sync_request *request);
bool sync_serve_pull(const struct sync_request *request);
bool sync_serve_push(const struct sync_request *request);
