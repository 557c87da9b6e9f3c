"""The parts of selftest/run."""
