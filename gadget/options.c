/* Declares and checks the USB settings. */
#include "gadget/options.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adbd/base/log.h"
#include "adbd/base/text.h"
#include "adbd/protocol/packet.h"
#include "config.h"
#include "gadget/functionfs.h"
#include "gadget/quirks.h"
#include "gadget/sysfs.h"

#define STORAGE "mass_storage"
#define MAX_STRING_LENGTH 126
#define SMALLEST_MAX_PAYLOAD (68 * KIB)
#define USUAL_SPARE_READS 4

static const char usual_product_id[] = "4ee7";

struct usb_options usb_options = {
	.vendor_id = "18d1",
	.product_id = usual_product_id,
	.device_version = "0100",
	.manufacturer = "Linux",
	.max_power = 500,
	.await_host = true,
	.tuning = { .reads = 32, .writes = 32, .request_size = CABLE_SAFE_REQUEST_SIZE },
};

static const char *check_name(const char *text)
{
	if (strlen(text) >= SYSFS_NAME_SIZE || text[0] == '.' || strpbrk(text, "/\\*?[ \t\n"))
		return "expected a plain name, without its directory";
	return NULL;
}

static const char *check_gadget(const char *text)
{
	const char *rest = text_after(text, "adbd");

	if (rest && !rest[strspn(rest, "0123456789")])
		return "that name is kept for adbd's own gadgets";
	return check_name(text);
}

static const char *check_id(const char *text)
{
	const char *digits = text_after(text, "0x") ? text + 2 : text;
	size_t length = strspn(digits, "0123456789abcdefABCDEF");

	return length && length <= 4 && !digits[length] ? NULL
							: "expected up to four hexadecimal digits";
}

/* It is binary-coded decimal, and the kernel refuses anything else. */
static const char *check_version(const char *text)
{
	return check_id(text) || strpbrk(text, "abcdefABCDEF")
		       ? "expected up to four decimal digits, such as 0102 for 1.02"
		       : NULL;
}

static const char *check_string(const char *text)
{
	return strlen(text) <= MAX_STRING_LENGTH ? NULL : "expected at most 126 bytes";
}

static const char *check_speed(const char *text)
{
	return text_list_has("full high super", text) ? NULL : "expected full, high or super";
}

#if CONFIG_ADBD_USB_FUNCTIONS
static const char *check_function(const char *text)
{
	const char *file = text_after(text, STORAGE ":");

	if (file)
		return setting_check_absolute(file);
	return !strpbrk(text, ", ") && text_list_has("ncm ecm acm", text)
		       ? NULL
		       : "expected one of ncm, ecm, acm and " STORAGE ":FILE";
}
#endif

const struct setting usb_settings[] = {
	{ .name = "usb",
	  LIST_IN(usb_options.controllers),
	  .value_optional = true,
	  .check = check_name,
	  .placeholder = "UDC",
	  .default_text = "the first free one",
	  HELP(WAYS_IN, "Choose the USB controller; --no-usb turns USB off.",
	       .details = "The value is yes, no, or a name from /sys/class/udc. Up to 8 can be "
			  "served, and real ones are chosen before virtual ones.",
	       .example = "no") },
	{ .name = "usb-gadget",
	  TEXT_IN(usb_options.gadget),
	  .check = check_gadget,
	  .placeholder = "NAME",
	  HELP(GADGET, "Join this configfs gadget instead of making one.",
	       .details = "Its ids, strings, power and speed are then left alone.",
	       .example = "g1") },
	{ .name = "usb-functionfs",
	  TEXT_IN(usb_options.functionfs),
	  .check = setting_check_absolute,
	  .placeholder = "DIR",
	  .default_text = USB_USUAL_MOUNT ", if mounted",
	  HELP_ALL(GADGET,
		   "Wait for this FunctionFS mount of another program's gadget, and use it.",
		   .example = "/dev/usb-ffs/adb") },
	{ .name = "usb-bind",
	  FLAG_IN(usb_options.bind),
	  HELP_ALL(GADGET, "Bind another program's gadget to a controller if its script does not.",
		   .details = "As a flag, it is also spelled -D.") },
#if CONFIG_ADBD_USB_FUNCTIONS
	{ .name = "usb-function",
	  LIST_IN(usb_options.functions),
	  .check = check_function,
	  .placeholder = "FUNCTION",
	  HELP(GADGET, "Offer ncm, ecm, acm or mass_storage:FILE too.",
	       .details = "These add Ethernet, a serial port or a disk to adbd's own gadget, up to "
			  "8 in all.",
	       .example = "ncm") },
#endif
	{ .name = "usb-vendor-id",
	  TEXT_IN(usb_options.vendor_id),
	  .check = check_id,
	  .placeholder = "HEX",
	  HELP(GADGET, "The gadget's vendor id.",
	       .details = "Hosts' udev rules know the default ids, but a product needs its own.") },
	{ .name = "usb-product-id",
	  TEXT_IN(usb_options.product_id),
	  .check = check_id,
	  .placeholder = "HEX",
	  HELP(GADGET, "The gadget's product id.",
	       .details = "With usb-function, the default is 4eec.") },
	{ .name = "usb-device-version",
	  TEXT_IN(usb_options.device_version),
	  .check = check_version,
	  .placeholder = "DIGITS",
	  HELP_ALL(GADGET, "The gadget's release number, where 0102 means 1.02.") },
	{ .name = "usb-manufacturer",
	  TEXT_IN(usb_options.manufacturer),
	  .check = check_string,
	  HELP_ALL(GADGET, "The manufacturer's name, in up to 126 bytes.") },
	{ .name = "usb-product",
	  TEXT_IN(usb_options.product),
	  .check = check_string,
	  .default_text = "the model",
	  HELP_ALL(GADGET, "The product's name, in up to 126 bytes.", .example = "Example Board") },
	{ .name = "usb-max-power",
	  NUMBER_IN(usb_options.max_power),
	  .max = 900,
	  .placeholder = "MA",
	  HELP_ALL(GADGET, "How many milliamperes the board draws from the host.") },
	{ .name = "usb-self-powered",
	  FLAG_IN(usb_options.self_powered),
	  HELP_ALL(GADGET, "Tell the host that the board has its own supply.") },
	{ .name = "usb-max-speed",
	  TEXT_IN(usb_options.max_speed),
	  .check = check_speed,
	  .placeholder = "SPEED",
	  .default_text = "the controller's best",
	  HELP_ALL(GADGET, "Limit the gadget to full, high or super speed.",
		   .details = "This needs the kernel's max_speed attribute.", .example = "high") },
	{ .name = "usb-await-host",
	  FLAG_IN(usb_options.await_host),
	  HELP_ALL(GADGET,
		   "Disconnect and connect again if the host stays silent after a bus reset.",
		   .details =
			   "Turn it off for USB/IP, as in WSL, where that ends the attachment.") },
	{ .name = "usb-reads",
	  NUMBER_IN(usb_options.tuning.reads),
	  .min = 1,
	  .max = CABLE_MAX_DEPTH,
	  HELP_ALL(USB_TUNING,
		   "How many USB requests to queue for data from the host, up to 128.") },
	{ .name = "usb-writes",
	  NUMBER_IN(usb_options.tuning.writes),
	  .min = 2,
	  .max = CABLE_MAX_DEPTH,
	  HELP_ALL(USB_TUNING, "How many USB requests to queue for data to the host, up to 128.") },
	{ .name = "usb-spare-reads",
	  NUMBER_IN(usb_options.tuning.spare_reads),
	  .max = CABLE_MAX_SPARE_READS,
	  HELP_ALL(USB_TUNING, "How many one-packet reads to keep queued at all times, up to 384.",
		   .details = "With 0 it is 4, or 288 on a controller that loses packets while no "
			      "read is queued.") },
#if HAS_LARGE_REQUESTS
	{ .name = "usb-request-size",
	  NUMBER_IN(usb_options.tuning.request_size),
	  .min = CABLE_SAFE_REQUEST_SIZE,
	  .max = CABLE_MAX_REQUEST_SIZE,
	  .placeholder = "BYTES",
	  HELP_ALL(USB_TUNING, "The largest USB request, in whole K from 16K to 256K.",
		   .details = "Larger ones may save CPU time on dwc3. If the kernel refuses one, "
			      "that connection goes on with 16K. Linux 4.9 always gets 16K, as "
			      "Amlogic's overruns its buffers with more. Try it only on a board "
			      "that you can recover.") },
#endif
	{ .name = "usb-max-payload",
	  NUMBER_IN(usb_options.tuning.max_payload),
	  .max = ADB_MAX_PAYLOAD,
	  .placeholder = "BYTES",
	  HELP_ALL(USB_TUNING, "The largest ADB packet on USB, from 68K to 1M.",
		   .details = "With 0 it is 1M, or less in the tiny build, with little memory, at "
			      "full speed, or on a controller that loses packets.") },
	{ 0 },
};

/* Each kind is numbered by itself, so that an open serial port outlasts a change in the others. */
bool usb_options_extra(size_t index, struct extra *extra)
{
	const char *const *all = usb_options.functions.items;
	unsigned int number = 0;

	if (index >= min_size(usb_options_extra_count(), USB_MAX_EXTRAS))
		return false;
	extra->text = all[index];
	extra->file = text_after(extra->text, STORAGE ":");
	extra->kind = extra->file ? STORAGE : extra->text;
	for (size_t i = 0; i < index; i++)
		number += text_after(all[i], extra->kind) != NULL;
	snprintf(extra->name, sizeof(extra->name), "%s" USB_EXTRA_MARK "%u", extra->kind, number);
	return true;
}

static bool names_a_file_twice(void)
{
	struct extra one, other;

	for (size_t i = 0; usb_options_extra(i, &one); i++) {
		for (size_t j = i + 1; one.file && usb_options_extra(j, &other); j++) {
			if (strcmp(one.text, other.text) == 0)
				return true;
		}
	}
	return false;
}

static const char *find_contradiction(const char **wanted, int count)
{
	unsigned int max_payload = usb_options.tuning.max_payload;

	if (usb_options.gadget && usb_options.functionfs)
		return "usb-gadget and usb-functionfs exclude each other";
	if (max_payload && max_payload < SMALLEST_MAX_PAYLOAD)
		return "usb-max-payload is below 68K, which hosts need";
	if (HAS_LARGE_REQUESTS && usb_options.tuning.request_size % KIB)
		return "usb-request-size is not a multiple of 1K, the largest USB packet";
	if (count > USB_MAX_PORTS)
		return "usb is given more than 8 times";
	if (usb_options_extra_count() > USB_MAX_EXTRAS)
		return "usb-function is given more than 8 times";
	if (usb_options_extra_count() && names_a_file_twice())
		return "usb-function names the same file twice";
	for (int i = 0; i < count; i++) {
		for (int j = 0; j < i; j++) {
			if (wanted[i] && wanted[j] && strcmp(wanted[i], wanted[j]) == 0)
				return "usb names the same controller twice";
		}
	}
	return NULL;
}

int usb_options_controllers(const char **wanted)
{
	/* How Debian's adbd package is told which controller to use. */
	const char *inherited = getenv("ADBD_GADGET_UDC");
	const struct setting_list *given = &usb_options.controllers;
	const char *problem;
	int count = given->count ? 0 : 1;

	wanted[0] = NULL;
	for (size_t i = 0; i < given->count; i++) {
		bool on = true;
		bool named = !setting_parse_bool(given->items[i], &on);

		if (count < USB_MAX_PORTS)
			wanted[count] = named ? given->items[i] : NULL;
		count = on ? count + 1 : 0;
	}
	problem = find_contradiction(wanted, count);
	if (count == 1 && !wanted[0] && inherited && *inherited) {
		wanted[0] = inherited;
		if (check_name(inherited))
			problem = "ADBD_GADGET_UDC is not the plain name of a controller";
	}
	if (problem)
		log_error("%s", problem);
	return problem ? -EINVAL : count;
}

/* Windows remembers, by its ids, that adb's driver has the whole of a device. */
const char *usb_options_product_id(bool first_port)
{
	if (usb_options.product_id == usual_product_id && first_port && usb_options_extra_count())
		return "4eec";
	return usb_options.product_id;
}

const char *usb_options_mount(void)
{
	if (usb_options.functionfs || usb_options.gadget)
		return usb_options.functionfs;
	return functionfs_is_mounted(USB_USUAL_MOUNT) ? USB_USUAL_MOUNT : NULL;
}

/* A build that favours size stages less of the output at a time. */
#define USUAL_MAX_PAYLOAD (CONFIG_ADBD_SMALL ? 256 * KIB : ADB_MAX_PAYLOAD)

struct cable_tuning usb_options_tuning(unsigned int quirks)
{
	struct cable_tuning tuning = usb_options.tuning;

	quirks_tune(&tuning, quirks);
	if (!tuning.spare_reads)
		tuning.spare_reads = USUAL_SPARE_READS;
	if (!tuning.max_payload)
		tuning.max_payload = USUAL_MAX_PAYLOAD;
	return tuning;
}
