/* Joins the USB logic to its fakes. */
#include "selftest/unit/gadget/rig.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "adbd/core/gate.h"
#include "adbd/core/service.h"
#include "adbd/core/sink.h"
#include "selftest/unit/core/bare_link.h"
#include "selftest/unit/seeded.h"

/* Several turns in a row can look idle while data moves through the service's pipe. */
#define QUIET_TURNS 6
#define MAX_RECOVERY_ROUNDS 6

struct rig rig;
static struct cable cable;
static uint8_t echo_data[RIG_MAX_PAYLOAD];
static size_t echo_size;

size_t rig_random(size_t bound)
{
	return seeded_below(&rig.bus.seed, bound);
}

static void open_echo(struct stream *stream, const struct service_request *request UNUSED)
{
	int ends[2];

	require(pipe2(ends, O_NONBLOCK) == 0, "there are descriptors");
	stream_accept_pair(stream, ends[0], ends[1]);
}

static void count_host(struct link *link UNUSED)
{
	rig.hosts_left++;
}

static void challenge(struct link *link)
{
	link_send(link, ADB_AUTH, ADB_AUTH_TOKEN, 0, "twenty bytes of salt", 20);
}

static void admit(struct link *link, const struct packet_header *header UNUSED,
		  const uint8_t *payload UNUSED)
{
	link_admit(link, "the fake host");
}

static void on_binding_seen(struct cable *seen UNUSED, bool bound)
{
	rig.bound = bound;
}

static int reenumerate(struct cable *troubled UNUSED)
{
	if (rig.reenumerate_error)
		return rig.reenumerate_error;
	rig.reenumerations++;
	fake_disable(&rig.bus);
	fake_give_back(&rig.bus);
	fake_event(&rig.bus, FUNCTIONFS_UNBIND);
	return 0;
}

void rig_open(uint64_t seed, const struct cable_tuning *tuning)
{
	static const struct service services[] = { { .name = "echo", .open = open_echo }, { 0 } };
	static const struct module module = { .services = services, .host_left = count_host };
	static const struct cable_owner owner = { on_binding_seen, reenumerate };
	static const struct gate gate = { .begin = challenge, .receive = admit };
	static const size_t packet_sizes[] = { 64, 512, 1024 };
	struct cable_tuning random = { .max_payload = RIG_MAX_PAYLOAD };

	if (!modules_all()[0]) {
		bare_link_prepare(&module);
		timers_close();
	}
	memset(&rig, 0, sizeof(rig));
	fake_init(&rig.bus, seed, 0, packet_sizes[seed % ARRAY_SIZE(packet_sizes)]);
	rig.bus.quirks = (unsigned int)rig_random(QUIRKS_HARMLESS + 1);
	rig.host = (struct fake_host){ .bus = &rig.bus, .sends_zlp = seed & 1 };
	rig.cable = &cable;
	random.reads = 1 + (unsigned int)rig_random(8);
	random.spare_reads = 1 + (unsigned int)rig_random(4);
	random.writes = 2 + (unsigned int)rig_random(8);
	require(!cable_open(&cable, &rig.bus.endpoints, &owner, tuning ? tuning : &random),
		"memory");
	cable.transport.gate = &gate;
}

void rig_close(void)
{
	cable_disconnect(&cable);
	fake_disable(&rig.bus);
	fake_give_back(&rig.bus);
	fake_find_lost(&rig.bus);
	rig.bus.quirks = 0;
	require(cable_drained(&cable), "every request is accounted for");
	cable_close(&cable);
	fake_host_restart(&rig.host);
	sinks_abandon();
}

static void maybe_daemon_turn(void)
{
	if (rig_random(2))
		rig_daemon_turn();
}

void rig_unplug(void)
{
	bool event_first = rig_random(2);

	fake_disable(&rig.bus);
	if (!event_first) {
		fake_give_back(&rig.bus);
		maybe_daemon_turn();
	}
	fake_event(&rig.bus, FUNCTIONFS_DISABLE);
	maybe_daemon_turn();
	fake_give_back(&rig.bus);
}

void rig_plug_in(void)
{
	fake_disable(&rig.bus);
	if (rig_random(2))
		fake_give_back(&rig.bus);
	rig.bus.enabled = true;
	fake_event(&rig.bus, FUNCTIONFS_ENABLE);
	maybe_daemon_turn();
	fake_give_back(&rig.bus);
}

static bool expire(struct timer *timer)
{
	if (!timer_running(timer))
		return false;
	timer_stop(timer);
	timer->expired(timer);
	return true;
}

void rig_daemon_turn(void)
{
	if (rig.bus.event_count)
		cable_handle_events(&cable);
	if (rig.bus.completed.count)
		cable_handle_completions(&cable);
	loop_step(0);
}

bool rig_step(void)
{
	size_t moved = fake_host_write(&rig.host, 1 + rig_random(100)) +
		       fake_host_read(&rig.host, 1 + rig_random(100));
	bool busy = moved || rig.bus.completed.count || rig.bus.event_count;

	rig_daemon_turn();
	return busy;
}

void rig_settle(void)
{
	do {
		for (int quiet = 0; quiet < QUIET_TURNS;)
			quiet = rig_step() ? 0 : quiet + 1;
	} while (expire(&cable.retry));
}

bool rig_pass_time(void)
{
	bool waiting;

	rig_settle();
	waiting = expire(&cable.patience);
	rig_settle();
	return waiting;
}

/* Like stock adb, it ignores packets of streams while it is offline. */
static bool await_handshake(uint32_t command)
{
	struct packet_header header;

	rig_settle();
	while (fake_host_take(&rig.host, &header)) {
		if (header.command == ADB_AUTH || header.command == ADB_CNXN)
			return header.command == command;
	}
	return false;
}

bool rig_try_connect(void)
{
	static const uint8_t signature[256];

	fake_host_restart(&rig.host);
	fake_host_send(&rig.host, ADB_CNXN, ADB_VERSION, ADB_MAX_PAYLOAD, "host::", 6);
	if (!await_handshake(ADB_AUTH))
		return false;
	require(!rig.host.inbox.length, "nothing of an old connection follows the challenge");
	fake_host_send(&rig.host, ADB_AUTH, ADB_AUTH_SIGNATURE, 0, signature, sizeof(signature));
	return await_handshake(ADB_CNXN);
}

void rig_connect(void)
{
	require(rig_try_connect(), "the host comes online");
}

void rig_recover(void)
{
	for (int round = 0; round < MAX_RECOVERY_ROUNDS; round++) {
		if (!rig.bus.enabled)
			rig_plug_in();
		else if (round)
			require(false, "a host that is stuck gets a new enumeration");
		if (rig_try_connect())
			return;
		while (rig.bus.enabled && rig_pass_time())
			;
	}
	require(false, "the cable recovers");
}

void rig_begin_echo(size_t size)
{
	struct packet_header header;

	fake_host_send(&rig.host, ADB_OPEN, ++rig.stream, 0, "echo:", sizeof("echo:"));
	rig_settle();
	require(fake_host_take(&rig.host, &header) && header.command == ADB_OKAY &&
			header.arg1 == rig.stream,
		"the stream opens");
	rig.device_stream = header.arg0;
	echo_size = size;
	for (size_t i = 0; i < size; i++)
		echo_data[i] = (uint8_t)rig_random(256);
	fake_host_send(&rig.host, ADB_WRTE, rig.stream, rig.device_stream, echo_data, size);
}

void rig_finish_echo(void)
{
	const struct buffer *payload = &rig.host.payload;
	struct packet_header header;

	for (size_t received = 0; received < echo_size;) {
		rig_settle();
		require(fake_host_take(&rig.host, &header), "the echo comes");
		require(header.arg1 == rig.stream, "only the open stream sends");
		if (header.command != ADB_WRTE)
			continue;
		require(payload->length <= echo_size - received &&
				!memcmp(payload->data, echo_data + received, payload->length),
			"the echo is what was sent");
		received += payload->length;
		fake_host_send(&rig.host, ADB_OKAY, rig.stream, rig.device_stream, "", 0);
	}
	fake_host_send(&rig.host, ADB_CLSE, rig.stream, rig.device_stream, "", 0);
	rig_settle();
	while (fake_host_take(&rig.host, &header))
		require(header.command != ADB_WRTE, "nothing is sent twice");
}

void rig_echo(size_t size)
{
	rig_begin_echo(size);
	rig_finish_echo();
}

void rig_interrupt_echo(void)
{
	size_t size = 1 + rig_random(RIG_MAX_PAYLOAD);

	rig_begin_echo(size);
	for (size_t steps = rig_random(4 + size / rig.bus.packet_size / 25); steps; steps--)
		rig_step();
}

bool rig_is_idle(void)
{
	rig_settle();
	return !timer_running(&cable.retry) && !timer_running(&cable.patience);
}
