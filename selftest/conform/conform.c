/* The list of all rules, and the trial of one. */
#include "selftest/conform/probe.h"

static const struct conform_rule *const groups[] = {
	conform_connection_rules, conform_stream_rules,	  conform_flow_rules,
	conform_query_rules,	  conform_transfer_rules,
};

const struct conform_rule *conform_rule_at(size_t index)
{
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		for (const struct conform_rule *rule = groups[i]; rule->statement; rule++) {
			if (index-- == 0)
				return rule;
		}
	}
	return NULL;
}

size_t conform_rule_count(void)
{
	size_t count = 0;

	while (conform_rule_at(count))
		count++;
	return count;
}

enum conform_verdict conform_try(const struct conform_target *target,
				 const struct conform_rule *rule, char *reason)
{
	struct probe probe = { .target = target,
			       .variant = rule->variant,
			       .feature = rule->feature,
			       .reason = reason };
	bool held;

	*reason = 0;
	held = rule->holds(&probe);
	probe_end(&probe);
	if (probe.skipped)
		return CONFORM_SKIP;
	return held && !*reason ? CONFORM_PASS : CONFORM_FAIL;
}
