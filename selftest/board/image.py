"""Assembles the board's root file system: a cached base, then what changes between runs."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from argparse import Namespace
from pathlib import Path

from initramfs import Archive
from kernel import Kernel

HERE = Path(__file__).resolve().parent
TOP = HERE.parent.parent
BUILD = Path(os.path.abspath(os.environ.get("BUILD", TOP / "build")))
CACHE = (BUILD / "lab").resolve()

BASE_ITEMS = ["busybox", "adb34", "adb29", "keys"]
BASE_MODULES = """
    dummy_hcd libcomposite usb_f_fs usb_f_acm usb_f_ncm cdc_acm cdc_ncm vfb bochs vsock_loopback
    fuse virtio_pci virtio_blk ext4 crc32c_generic 9p 9pnet_virtio loop
""".split()


def fetch(items: list[str]) -> None:
    subprocess.run([TOP / "selftest/lab/fetch", *items], check=True)


def add_cached_program(archive: Archive, item: str, program: str) -> None:
    # These name their loader by its full path, so they keep their place.
    archive.copy(CACHE / item, str(CACHE / item))
    archive.add_symlink(f"/usr/bin/{item}", str(CACHE / item / "bin" / program))


def add_base(archive: Archive, kernel: Kernel) -> None:
    busybox = CACHE / "busybox/bin/busybox"
    for applet in subprocess.check_output([busybox, "--list-full"], text=True).split():
        if applet != "bin/busybox":
            archive.add_symlink(f"/{applet}", "/bin/busybox")
    archive.copy(busybox, "/bin/busybox")
    add_cached_program(archive, "adb34", "adb")
    add_cached_program(archive, "adb29", "adb")
    archive.add_symlink("/usr/bin/adb", "adb34")
    archive.copy(CACHE / "keys/trusted", "/root/.android/adbkey")
    archive.copy(CACHE / "keys/trusted.pub", "/root/.android/adbkey.pub")
    archive.copy(CACHE / "keys/trusted.pub", "/etc/adbd/adb_keys")
    kernel.add_modules(archive, kernel.with_dependencies(BASE_MODULES))


def base_image(kernel: Kernel) -> Path:
    """Returns the cached base, which is named after the age of all that goes into it."""
    inputs = [*HERE.glob("*.py"), kernel.image, *(CACHE / item / ".stamp" for item in BASE_ITEMS)]
    ages = sorted((str(path), path.stat().st_mtime_ns) for path in inputs)
    prefix = kernel.image.parent.name
    path = BUILD / "board" / f"{prefix}-{hashlib.sha256(repr(ages).encode()).hexdigest()[:12]}"
    if path.exists():
        return path
    path.parent.mkdir(exist_ok=True)
    for stale in set(path.parent.glob(f"{prefix}-*")) - {path}:
        stale.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as work:
        partial = Path(work, "base")
        with partial.open("wb") as out:
            archive = Archive(out)
            add_base(archive, kernel)
            archive.finish()
        partial.rename(path)
    return path


def add_built_programs(archive: Archive) -> None:
    for path in sorted(BUILD.iterdir()):
        if path.is_file() and os.access(path, os.X_OK):
            archive.copy_program(path, str(path))
            archive.add_symlink(f"/usr/local/bin/{path.name}", str(path))
    # The daemon finds these beside itself.
    for path in sorted(BUILD.glob("helpers/*")):
        archive.copy_program(path, str(path))


def add_user_files(archive: Archive, options: Namespace) -> None:
    for spec in options.file:
        source, _, name = spec.partition(":")
        archive.copy(Path(source), os.path.join("/", name or os.path.abspath(source)))
    for spec in options.program:
        source, _, name = spec.partition(":")
        found = shutil.which(source, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
        if not found:
            raise ValueError(f"no program '{source}'")
        archive.copy_program(Path(found), name or f"/usr/local/bin/{Path(found).name}")


def init_settings(options: Namespace, command: list[str]) -> bytes:
    """The options that rootfs/init acts on, as shell assignments."""
    columns, rows = shutil.get_terminal_size()
    settings = {
        "speed": options.speed,
        "controllers": options.controllers,
        "load_usb": not options.no_usb_modules,
        "disk": bool(options.disk),
        "root": bool(options.root),
        "share": bool(options.share),
        "interactive": options.interactive,
        "power_cut": options.power_cut,
        "rows": rows,
        "columns": columns,
    }
    term = os.environ.get("TERM", "dumb") if options.interactive else "dumb"
    lines = [f"{name}={str(value).lower()}" for name, value in settings.items()]
    lines.append("set -- " + shlex.join(["env", f"TERM={term}", *options.env, *command]))
    return os.fsencode("\n".join([*lines, ""]))


def write_image(path: Path, kernel: Kernel, options: Namespace) -> None:
    shutil.copyfile(base_image(kernel), path)
    with path.open("ab") as out:
        archive = Archive(out)
        archive.copy(HERE / "rootfs", "/")
        add_built_programs(archive)
        if options.peer:
            add_cached_program(archive, "adbd34", "adbd")

        base = kernel.with_dependencies(BASE_MODULES)
        extra = kernel.with_dependencies(options.module)
        kernel.add_modules(archive, extra - base)
        kernel.add_indexes(archive, base | extra)

        command = ["sh", "-l"]
        if options.script:
            script = os.path.abspath(options.script)
            archive.copy(Path(script), script)
            command = ["sh", script, *options.arguments]
        archive.add_file("/etc/board.conf", init_settings(options, command))
        add_user_files(archive, options)
        archive.finish()
