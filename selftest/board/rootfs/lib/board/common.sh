# shellcheck shell=sh disable=SC2154,SC2034,SC1091 # /etc/board.conf assigns the settings
# The settings, and what init and the board's commands share.

. /etc/board.conf
# "both", unless host and device are guests of their own.
read -r side </proc/cmdline
side=${side##*board.side=}
side=${side%% *}

case $udc in
dummy) export BOARD_UDC=dummy_udc.0 ;;
*) export BOARD_UDC=usbip-vudc.0 ;;
esac

# load 'MODULE...'
load() {
	# shellcheck disable=SC2086 # a list of names
	[ -z "$1" ] || modprobe -a $1 || stop_board "cannot load $1; --console shows why"
}

# card_port SLOT: the serial port of that PCI card.
card_port() {
	echo "/dev/$(basename "$(find "/sys/bus/pci/devices/0000:00:$1.0/" -name 'ttyS*')")"
}

find_serial_ports() {
	if [ "$arch" = amd64 ]; then
		terminal=/dev/ttyS1 status_port=/dev/ttyS2
	else
		terminal=$(card_port 1d) status_port=$(card_port 1e)
	fi
}

# say PORT LINE: BusyBox's shell gives up a write when a child ends, and every orphan is init's
# child. The subshell has no children.
say() {
	(printf '%s\n' "$2" >"$1")
}

# stop_board STATUS|CAUSE
stop_board() {
	say "$status_port" "$*"
	poweroff -n -f
}

# network_card N: the name of the board's own card whose address ends in that number.
network_card() {
	_address=$(grep -lx "52:54:00:ad:b0:0$1" /sys/class/net/*/address) || return
	basename "${_address%/address}"
}

# set_address N ADDRESS
set_address() {
	_card=$(network_card "$1")
	ip address add "$2/24" dev "$_card"
	ip link set "$_card" up
}

device_is_apart() {
	[ "$side" != host ] && { [ "$side" = device ] || [ -n "$root" ] || $split; }
}
