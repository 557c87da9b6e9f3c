/* Holds the android-compat setting. */
#include "adbd/settings/android.h"

#include "adbd/settings/module.h"

bool android_compat_setting;

static const struct setting settings[] = {
	{ .name = "android-compat",
	  FLAG_IN(android_compat_setting),
	  HELP_ALL(LOGIN, "Use Android's ids, paths, properties and replies.",
		   .details = "Key files may then belong to uid 1000. Unless user is set, `adb "
			      "root` is allowed.") },
	{ 0 },
};

const struct module android_module = { .settings = settings };
