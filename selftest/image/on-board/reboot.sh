#!/bin/sh
# Waits for the device, and reboots it. That ends this script too.
set -e
adb wait-for-device shell 'echo "shell as $(id -un)"'
adb reboot ${TARGET:+"$TARGET"}
sleep 300
