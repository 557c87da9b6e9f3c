#!/bin/sh
# What the manual points to exists, and its tables render.
. "$TOP/selftest/lib/tap.sh"

test_each_command_names_a_test_that_exists() {
	# shellcheck disable=SC2016 # the backquotes are Markdown's
	sed -n 's/.*| `\([a-z0-9_/]*\): \([a-z0-9_]*\)` |$/\1 \2/p' "$TOP/docs/commands.md" >named
	assert test "$(wc -l <named)" -gt 30
	while read -r script name; do
		assert grep -q "^test_$name() {" "$TOP/selftest/$script.sh"
	done <named
}

test_each_link_leads_to_a_file() {
	for page in "$TOP/README.md" "$TOP"/docs/*.md; do
		grep -o ']([^):#]*[#)]' "$page" | sed "s|^](|${page%/*}/|; s/.\$//" >>targets
	done
	assert test "$(wc -l <targets)" -gt 30
	while read -r target; do
		assert test -e "$target"
	done <targets
}

# Markdown takes a line that directly follows a table for one more row.
test_each_table_ends_in_an_empty_line() {
	assert_eq "" "$(awk 'FNR > 1 && in_table && /^[^|]/ { print FILENAME ":" FNR }
		{ in_table = /^\|/ }' "$TOP/README.md" "$TOP"/docs/*.md)"
}

run_tests
