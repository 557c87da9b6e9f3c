/* remount: what `adb remount` runs as a shell command, which unlike a service has an exit status.
 */
#include <stdio.h>
#include <stdlib.h>

#include "services/control/partitions.h"

int main(int count, char **arguments)
{
	if (count <= 2)
		return partitions_remount(count == 2 ? arguments[1] : "");
	fputs("usage: remount [-R]\n", stderr);
	return EXIT_FAILURE;
}
