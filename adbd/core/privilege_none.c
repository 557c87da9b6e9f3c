/*
 * Without libcap the daemon keeps what it was started with. The kernel takes a child's
 * capabilities when it changes from root to another user.
 */
#include "adbd/core/privilege.h"

#include <errno.h>
#include <linux/securebits.h>
#include <sys/prctl.h>

int privilege_reduce(void)
{
	return 0;
}

int privilege_reclaim(void)
{
	return 0;
}

int privilege_drop_all(void)
{
	int bits = prctl(PR_GET_SECUREBITS, 0, 0, 0, 0);

	/* Fails before Linux 4.3, which has no ambient set to clear. */
	prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0);
	/* With these bits the kernel would have left them in place. */
	return bits < 0 || (bits & (SECBIT_NO_SETUID_FIXUP | SECBIT_KEEP_CAPS)) ? -EPERM : 0;
}
