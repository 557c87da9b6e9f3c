/* The list of modules, and calls to all of them. */
#include "adbd/settings/module.h"

#include <assert.h>
#include <string.h>

#define MAX_MODULES 64

static const struct module *modules[MAX_MODULES + 1];
static size_t module_count;
static size_t started_count;

void modules_add(const struct module *const *table, size_t count)
{
	assert(module_count + count <= MAX_MODULES);
	for (size_t i = 0; i < count; i++) {
		if (table[i])
			modules[module_count++] = table[i];
	}
}

const struct module *const *modules_all(void)
{
	return modules;
}

const struct setting *modules_find_setting(const char *name)
{
	char alias[SETTING_NAME_SIZE];

	module_for_each(module) {
		for (const struct setting *each = module->settings; each && each->name; each++) {
			if (strcmp(name, each->name) == 0 ||
			    (setting_alias(each, alias) && strcmp(name, alias) == 0))
				return each;
		}
	}
	return NULL;
}

int modules_start(void)
{
	module_for_each(module) {
		int error = module->start ? module->start() : 0;

		if (error)
			return error;
		started_count++;
	}
	module_for_each(module) {
		if (module->ready)
			module->ready();
	}
	return 0;
}

void modules_stop(void)
{
	while (started_count) {
		const struct module *module = modules[--started_count];

		if (module->stop)
			module->stop();
	}
}

void modules_reload(void)
{
	module_for_each(module) {
		if (module->reload)
			module->reload();
	}
}

bool modules_are_reloading(void)
{
	module_for_each(module) {
		if (module->is_reloading && module->is_reloading())
			return true;
	}
	return false;
}

void modules_host_left(struct host *host)
{
	module_for_each(module) {
		if (module->host_left)
			module->host_left(host);
	}
}

void modules_report(struct report *report)
{
	module_for_each(module) {
		if (module->report)
			module->report(report);
	}
}
