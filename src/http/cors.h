// Cross-origin requests, for the origins of --cors-origin.
#pragma once

#include "http/request.h"

// Answers OPTIONS on a path that takes these methods.
void pm_answer_options(pm_request *request, const char *methods);

// For every answer, refusals too: a page can't read a problem without them.
void pm_add_cors_headers(pm_request *request);
