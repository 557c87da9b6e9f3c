# shellcheck shell=sh
# Someone else's gadget, on the virtual board.

# shellcheck source=selftest/chaos/faults.sh
. "$TOP/selftest/chaos/faults.sh"

GADGET=$GADGETS/vendor

# make_gadget FUNCTION...: as a vendor's script would, but without binding it.
make_gadget() {
	mkdir "$GADGET" "$GADGET/strings/0x409" "$GADGET/configs/c.1"
	defer "cd $GADGET; rm -f configs/c.1/*.*; rmdir configs/c.1 functions/* strings/0x409 $GADGET"
	echo 0x1d6b >"$GADGET/idVendor"
	echo 0x0104 >"$GADGET/idProduct"
	echo "$DEVICE" >"$GADGET/strings/0x409/serialnumber"
	for function; do
		mkdir "$GADGET/functions/$function"
		ln -s "$GADGET/functions/$function" "$GADGET/configs/c.1/"
	done
}

bind_gadget() {
	echo "$UDC" >"$GADGET/UDC"
}
