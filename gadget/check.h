/* The USB part of adbd --check. */
#pragma once

/* Prints why a host would not see the board, and what to do. Returns the number of faults. */
int usb_check(void);
