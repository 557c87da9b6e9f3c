/* The payload of CNXN. */
#include "adbd/identity/banner.h"

#include <stdio.h>
#include <string.h>

#include "adbd/base/text.h"
#include "adbd/identity/identity.h"
#include "adbd/protocol/packet.h"
#include "adbd/settings/module.h"

static const char *state = "device";

static void append(char *banner, size_t size, const char *text)
{
	size_t used = strlen(banner);

	text_copy(banner + used, size - used, text);
}

static void append_property(char *banner, size_t size, const char *name, const char *value)
{
	char clean[IDENTITY_TEXT_SIZE];

	text_copy(clean, sizeof(clean), value);
	/* Hosts split the banner at these, wherever they stand. */
	for (char *at = clean; (at = strpbrk(at, ":;="));)
		*at = '_';
	append(banner, size, name);
	append(banner, size, clean);
	append(banner, size, ";");
}

size_t banner_format(char *banner, size_t size)
{
	snprintf(banner, size, "%s::", state);
	append_property(banner, size, "ro.product.name=", identity_product());
	append_property(banner, size, "ro.product.model=", identity_model());
	append_property(banner, size, "ro.product.device=", identity_device());
	append(banner, size, "features=");
	module_for_each(module) {
		if (module->features && *module->features) {
			append(banner, size, module->features);
			append(banner, size, ",");
		}
	}
	append(banner, size, "delayed_ack");
	return strlen(banner);
}

static const char *check_state(const char *text)
{
	if (text_list_has("device recovery sideload rescue bootloader", text))
		return NULL;
	return "expected device, recovery, sideload, rescue or bootloader";
}

static const struct setting settings[] = {
	{ .name = "device-banner",
	  .also_underscored = true,
	  TEXT_IN(state),
	  .check = check_state,
	  .placeholder = "STATE",
	  HELP_ALL(IDENTITY, "The state that `adb devices` shows.",
		   .details = "It is device, recovery, sideload, rescue or bootloader.") },
	{ 0 },
};

const struct module banner_module = { .settings = settings };
