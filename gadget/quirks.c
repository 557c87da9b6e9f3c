/* Which controller has which fault, in which kernels. */
#include "gadget/quirks.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "adbd/base/text.h"
#include "adbd/base/util.h"
#include "gadget/controller.h"

#define LINUX(major, minor, patch) ((major)*1000000U + (minor)*1000U + (patch))
#define EVER UINT_MAX

#define SMALL_PAYLOAD (68 * KIB)
/* Two such payloads at high speed, with their headers and zero-length packets. */
#define READS_FOR_TWO_PAYLOADS (2 * (SMALL_PAYLOAD / 512 + 8))
/* The ring's entries are freed a little after their requests complete. */
#define RING_ROOM 56

static const struct quirk_row {
	/* How the driver's name starts. */
	const char *driver;
	/* The first kernel that may have the fault, and the first that is known not to. */
	unsigned int from, until;
	enum quirk quirk;
	const char *name;
} rows[] = {
	/* This fault is known in 6.1 and later. The earlier kernels are only suspected of it. */
	{ "musb-hdrc", LINUX(5, 4, 287), LINUX(5, 5, 0), QUIRK_LOSES_PACKETS, "loses-packets" },
	{ "musb-hdrc", LINUX(5, 10, 90), EVER, QUIRK_LOSES_PACKETS, "loses-packets" },
	{ "mtu3", 0, EVER, QUIRK_SHORT_RING, "short-ring" },
	{ "tegra-xudc", 0, EVER, QUIRK_KEEPS_TOGGLE, "keeps-toggle" },
	{ "dwc3", LINUX(4, 12, 0), LINUX(5, 0, 0), QUIRK_UNSAFE_CANCEL, "unsafe-cancel" },
	{ "dummy_udc", LINUX(5, 14, 0), EVER, QUIRK_NO_SOFT_CONNECT, "no-soft-connect" },
	/* This is Amlogic's FunctionFS, which nothing tells from another's. */
	{ "", LINUX(4, 9, 0), LINUX(4, 10, 0), QUIRK_SMALL_BUFFERS, "small-buffers" },
};

static unsigned long parse_release(const char *release)
{
	unsigned long parts[3] = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		char *end;

		parts[i] = strtoul(release, &end, 10);
		if (*end != '.')
			break;
		release = end + 1;
	}
	/* Debian says 5.10.0 of every 5.10. Where the patch level is hidden, assume a late one. */
	return LINUX(parts[0], parts[1], parts[2] ? parts[2] : 999);
}

unsigned int quirks_lookup(const char *driver, const char *release)
{
	unsigned long kernel = parse_release(release);
	unsigned int quirks = 0;

	for (const struct quirk_row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
		if (text_after(driver, row->driver) && kernel >= row->from && kernel < row->until)
			quirks |= row->quirk;
	}
	return quirks;
}

unsigned int quirks_of(const char *controller)
{
	char each[SYSFS_NAME_SIZE] = "", driver[SYSFS_NAME_SIZE];
	struct utsname system = { 0 };
	unsigned int quirks = 0;

	uname(&system);
	if (*controller)
		return quirks_lookup(controller_driver(controller, driver), system.release);
	while (sysfs_next(controller_class, "", each))
		quirks |= quirks_lookup(controller_driver(each, driver), system.release);
	return quirks;
}

char *quirks_describe(char *text, unsigned int quirks)
{
	size_t used = 0;

	text_copy(text, QUIRKS_TEXT_SIZE, "none");
	for (const struct quirk_row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
		if (!(quirks & row->quirk))
			continue;
		snprintf(text + used, QUIRKS_TEXT_SIZE - used, "%s%s", used ? ", " : "", row->name);
		used = strlen(text);
		quirks &= ~(unsigned int)row->quirk;
	}
	return text;
}

void quirks_tune(struct cable_tuning *tuning, unsigned int quirks)
{
	if ((quirks & QUIRK_LOSES_PACKETS) && !tuning->spare_reads)
		tuning->spare_reads = READS_FOR_TWO_PAYLOADS;
	if ((quirks & QUIRK_LOSES_PACKETS) && !tuning->max_payload)
		tuning->max_payload = SMALL_PAYLOAD;
	if (quirks & QUIRK_SMALL_BUFFERS)
		tuning->request_size = CABLE_SAFE_REQUEST_SIZE;
	if (quirks & QUIRK_SHORT_RING) {
		tuning->writes = (unsigned int)min_size(tuning->writes, RING_ROOM);
		tuning->reads = (unsigned int)min_size(tuning->reads, RING_ROOM * 3 / 4);
		tuning->spare_reads = (unsigned int)min_size(tuning->spare_reads, RING_ROOM / 4);
	}
}
