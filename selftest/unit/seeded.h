/* Repeatable random numbers for tests. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* A number below `bound`, from the SplitMix64 sequence at *state. */
static inline size_t seeded_below(uint64_t *state, size_t bound)
{
	uint64_t value = *state += 0x9e3779b97f4a7c15U;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9U;
	value = (value ^ value >> 27) * 0x94d049bb133111ebU;
	return (size_t)((value ^ value >> 31) % bound);
}
