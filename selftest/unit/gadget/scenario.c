/* The steps that the tests on the rig share. */
#include "selftest/unit/gadget/scenario.h"

#include "adbd/base/log.h"

#define SEEDS 24

void scenario_run(void (*body)(int seed))
{
	for (int seed = 0; seed < SEEDS; seed++) {
		log_info("seed %d", seed);
		body(seed);
	}
}

void scenario_start(int seed, unsigned int quirks)
{
	rig_open((uint64_t)seed, NULL);
	rig.bus.quirks |= quirks;
	rig_plug_in();
	rig_connect();
}

void scenario_leave_output(size_t size)
{
	rig_begin_echo(size);
	rig.host.deaf = true;
	rig_settle();
	rig.host.deaf = false;
}

void scenario_finish(unsigned int reenumerations)
{
	rig_echo(SOME_BYTES);
	ck_assert_uint_eq(rig.reenumerations, reenumerations);
	ck_assert_uint_eq(rig.bus.cancels, 0);
	ck_assert(rig_is_idle());
	rig_close();
}
