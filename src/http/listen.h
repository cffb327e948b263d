// The listening socket.
#pragma once

#include "base/error.h"

#include <stdbool.h>
#include <sys/socket.h>

typedef struct pm_endpoint {
    struct sockaddr_storage address;
    socklen_t size;
} pm_endpoint;

// Takes HOST:PORT, [IPV6]:PORT, :PORT for every address, or PORT alone for loopback. Port 0 is any that is free.
bool pm_read_endpoint(const char *text, pm_endpoint *endpoint, char why_not[PM_MESSAGE_SIZE]);

bool pm_is_loopback(const pm_endpoint *endpoint);

// Gives the socket, and sets the endpoint's true port; or -1 with errno.
int pm_listen(pm_endpoint *endpoint);

// As in a URL.
void pm_describe_endpoint(const pm_endpoint *endpoint, char *text, size_t size);
