/* adb-loopback: reads its flags and runs one command. */
#include "selftest/loopback/command.h"

int main(void)
{
	return EXIT_USAGE;
}
