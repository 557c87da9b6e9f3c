/* Asks every module why this board would not show up, and sums the answers up. */
#include "adbd/main/check.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "adbd/identity/identity.h"
#include "adbd/process/login.h"
#include "adbd/settings/checklist.h"
#include "adbd/settings/module.h"
#include "config.h"
#include "paths.h"

static void describe_board(void)
{
	struct utsname system;

	uname(&system);
	say_fact("adbd", "%s, %zu-bit", ADBD_VERSION, 8 * sizeof(void *));
	say_fact("kernel", "%s %s %s", system.release, system.machine, system.version);
	say_fact("board", "%s", identity_model());
	say_fact("system", "%s", identity_product());
}

/* Commands fall back on the interactive shell, so that one decides. */
static int check_shell(void)
{
	const char *path = login_expected_shell();
	struct stat status;

	if (access(path, X_OK) < 0 || stat(path, &status) < 0)
		return say_problem("there is no shell: %s: %s. Install one, or name it with "
				   "shell = PATH.",
				   path, strerror(errno));
	if (!S_ISREG(status.st_mode))
		return say_problem("the shell %s is not a program. Name one with shell = PATH.",
				   path);
	say_fact("shell", "%s", path);
	return 0;
}

int check_run(bool report)
{
	int faults = 0;

	checklist_includes_facts = report;
	if (checklist_includes_facts)
		describe_board();
	module_for_each(module) {
		if (module->check)
			faults += module->check();
	}
	if (CONFIG_ADBD_SHELL)
		faults += check_shell();
	if (faults)
		printf("%d %s found.\n", faults, faults == 1 ? "problem" : "problems");
	else
		printf("No problem found.\n");
	return faults ? EXIT_FAILURE : EXIT_SUCCESS;
}
