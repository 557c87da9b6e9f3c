/* The settings file: its encodings, its lines, and every setting's own check. Nothing is started.
 */
#include <stdlib.h>

#include "adbd/main/modules.h"
#include "adbd/settings/module.h"
#include "adbd/settings/options.h"
#include "selftest/fuzz/fuzz.h"

static void empty_the_lists(void)
{
	module_for_each(module) {
		for (const struct setting *each = module->settings; each && each->name; each++) {
			if (each->kind == SETTING_LIST)
				each->list->count = 0;
		}
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct textfile file;

	if (!modules_all()[0])
		modules_add_built_in();
	if (textfile_decode(&file, data, size) == 0)
		options_apply_text(&file, "fuzzed");
	empty_the_lists();
	textfile_free(&file);
	return 0;
}
