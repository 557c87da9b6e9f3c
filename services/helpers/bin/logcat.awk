# For logcat: reads the journal's JSON, syslog lines or kernel records; filters and prints them.
# Each parse_*() sets stamp, process, priority, tag and message.

BEGIN {
	LETTERS = "VDIWEFS"
	split("emerg alert crit err warn notice info debug", names, " ")
	for (i in names)
		severity_named[names[i]] = i - 1
	for (i = split(ENVIRON["filters"], filters, /[ ,]+/); i > 0; i--)
		add_filter(filters[i])
	if (!("*" in lowest))
		lowest["*"] = 1
}

# They come last to first, and the last for a tag wins.
function add_filter(filter,    name, level) {
	name = filter
	level = 1
	if (match(filter, /:.$/)) {
		name = substr(filter, 1, RSTART - 1)
		level = index(LETTERS, toupper(substr(filter, RSTART + 1)))
	}
	if (!level) {
		print "logcat: the priority in " filter " is none of " LETTERS > "/dev/stderr"
		exit 1
	}
	if (name != "" && !(name in lowest))
		lowest[name] = level
}

function set_severity(severity) {
	priority = substr("FFFEWIID", severity % 8 + 1, 1)
}

function set_time(seconds, milliseconds) {
	stamp = strftime("%m-%d %H:%M:%S", seconds) "." milliseconds
}

function unescape(text,    out, letter) {
	for (out = ""; match(text, /\\./); text = substr(text, RSTART + 2)) {
		letter = substr(text, RSTART + 1, 1)
		out = out substr(text, 1, RSTART - 1) (letter == "n" ? "\n" : letter == "t" ? "\t" : letter)
	}
	return out text
}

# The journal gives a text that has control characters as a list of numbers.
function from_bytes(list,    bytes, count, i, out) {
	count = split(list, bytes, ",")
	for (i = 1; i <= count; i++)
		out = out sprintf("%c", bytes[i] + 0 < 32 && bytes[i] + 0 != 10 ? 32 : bytes[i] + 0)
	return out
}

function field(name,    rest) {
	if (!match($0, "[{,] ?\"" name "\" ?: ?"))
		return ""
	rest = substr($0, RSTART + RLENGTH)
	if (match(rest, /^"([^"\\]|\\.)*"/))
		return unescape(substr(rest, 2, RLENGTH - 2))
	return match(rest, /^\[[0-9, ]+\]/) ? from_bytes(substr(rest, 2, RLENGTH - 2)) : ""
}

function parse_journal(    microseconds, digits) {
	microseconds = field("__REALTIME_TIMESTAMP")
	digits = length(microseconds)
	set_time(substr(microseconds, 1, digits - 6) + 0, substr(microseconds, digits - 5, 3))
	set_severity(field("PRIORITY") == "" ? 6 : field("PRIORITY"))
	process = field("_PID")
	tag = field("SYSLOG_IDENTIFIER")
	if (tag == "")
		tag = field("_COMM")
	message = field("MESSAGE")
}

# Removes the first word from the message, and returns it.
function take_word(    word) {
	match(message, /^[^ ]* */)
	word = substr(message, 1, RLENGTH)
	message = substr(message, RLENGTH + 1)
	sub(/ +$/, "", word)
	return word
}

function take_syslog_time(    word, month, day) {
	word = take_word()
	if (word ~ /^[0-9]+-[0-9]+-[0-9]+T/)
		return substr(word, 6, 5) " " substr(word, 12, 8) \
			(substr(word, 20, 1) == "." ? substr(word, 20, 4) : ".000")
	month = (index("JanFebMarAprMayJunJulAugSepOctNovDec", word) + 2) / 3
	day = take_word()
	return sprintf("%02d-%02d %s.000", month, day, take_word())
}

# TIME HOST [FACILITY.LEVEL] TAG[PID]: MESSAGE, where only BusyBox writes the level.
function parse_syslog(    level) {
	message = $0
	stamp = take_syslog_time()
	if (message !~ /^[^ ]+: /)
		take_word()
	priority = "I"
	if (message ~ /^[a-z0-9]+\.[a-z]+ /) {
		level = take_word()
		sub(/.*\./, "", level)
		set_severity(level in severity_named ? severity_named[level] : 6)
	}
	tag = message ~ /^[^ ]+:( |$)/ ? take_word() : "syslog"
	process = match(tag, /\[[0-9]+\]:$/) ? substr(tag, RSTART + 1, RLENGTH - 3) : 0
	sub(/(\[[0-9]+\])?:$/, "", tag)
}

# dmesg gives <LEVEL>[SECONDS] MESSAGE, and /dev/kmsg LEVEL,NUMBER,MICROSECONDS,FLAGS;MESSAGE.
function parse_kernel(    parts, uptime) {
	if (match($0, /^<[0-9]+>(\[ *[0-9.]+\] ?)?/)) {
		message = substr($0, RLENGTH + 1)
		split(substr($0, 2, RLENGTH - 1), parts, />\[? */)
		uptime = parts[2] + 0
	} else if (match($0, /^[0-9]+,[^;]*;/)) {
		message = substr($0, RLENGTH + 1)
		split($0, parts, ",")
		uptime = parts[3] / 1000000
	} else {
		return 0
	}
	set_severity(parts[1])
	set_time(ENVIRON["boot"] + int(uptime), sprintf("%03d", (uptime - int(uptime)) * 1000))
	process = 0
	tag = "kernel"
	return 1
}

function prefix(format) {
	if (format == "threadtime")
		return sprintf("%s %5d %5d %s %-8s: ", stamp, process, process, priority, tag)
	if (format == "tag")
		return sprintf("%s/%-8s: ", priority, tag)
	if (format == "brief" || format == "time")
		return (format == "time" ? stamp " " : "") sprintf("%s/%-8s(%5d): ", priority, tag, process)
	return ""
}

function print_record(format,    lines, count, i) {
	if (format == "long")
		printf "[ %s %5d:%5d %s/%-8s ]\n", stamp, process, process, priority, tag
	count = split(message, lines, "\n")
	for (i = 1; i == 1 || i <= count; i++)
		print prefix(format) lines[i]
	if (format == "long")
		print ""
	fflush()
}

function wanted() {
	return index(LETTERS, priority) >= lowest[tag in lowest ? tag : "*"] &&
		(ENVIRON["pid"] == "" || ENVIRON["pid"] + 0 == process + 0)
}

NF {
	if (ENVIRON["source"] == "journal")
		parse_journal()
	else if (ENVIRON["source"] != "kernel")
		parse_syslog()
	else if (!parse_kernel())
		next
	if (wanted())
		print_record(ENVIRON["format"])
}
