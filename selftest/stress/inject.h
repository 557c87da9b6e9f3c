/* The file through which a test tells adbd-faulty which call is to fail. */
#pragma once

#define INJECT_VARIABLE "ADBD_FAULT_FILE"

/*
 * The file holds one int. Each call that can fail for want of resources, in the daemon or a child,
 * counts it down if it is above 0; the call that brings it to 0 fails.
 */
typedef _Atomic int inject_countdown;
