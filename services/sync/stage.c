/* The pipe that file data passes through. */
#include "services/sync/stage.h"

#include <fcntl.h>
#include <unistd.h>

#include "adbd/base/io.h"

static struct stage stage = { -1, -1 };

const struct stage *stage_get(void)
{
	int ends[2];

	if (stage.read_end >= 0)
		return &stage;
	if (pipe2(ends, O_CLOEXEC) < 0)
		return NULL;
	grow_pipe(ends[0]);
	stage = (struct stage){ ends[0], ends[1] };
	return &stage;
}

void stage_discard(void)
{
	close_fd(&stage.read_end);
	close_fd(&stage.write_end);
}
