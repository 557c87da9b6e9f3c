// Checks through @devicefarmer/adbkit, which speaks to the test's own adb server.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { Readable } from "node:stream";

import { accepts, collect, echoed, echoServer, here, library, run, until } from "./common.mjs";

const { Adb } = (await library("@devicefarmer/adbkit")).default;
const client = Adb.createClient({ host: "127.0.0.1", port: process.env.ANDROID_ADB_SERVER_PORT });
const device = client.getDevice(process.env.ANDROID_SERIAL);

const shell = async (command) => (await collect(await device.shell(command))).toString();
const push = async (...what) => once(await device.push(...what), "end");

function daemonUse(pid) {
	const status = fs.readFileSync(`/proc/${pid}/status`, "utf8");
	const kib = Number(status.match(/RssAnon:\s*(\d+)/)[1]);
	return { kib, descriptors: fs.readdirSync(`/proc/${pid}/fd`).length };
}

await run({
	async shell() {
		assert.equal(await shell("echo o; echo e >&2"), "o\ne\n");
		assert.equal(await shell(["printf", "%s|", "a b", "it's"]), "a b|it's|");
		const data = randomBytes(3_000_000);
		assert(data.equals(await echoed(await device.shell("cat"), data)));
	},

	async files() {
		const path = here("new/file");
		for (const size of [0, 1, 65536, 3_000_000]) {
			const data = randomBytes(size);
			fs.writeFileSync("source", data);
			await push("source", path, 0o600);
			assert(data.equals(fs.readFileSync(path)));
			assert(data.equals(await collect(await device.pull(path))));
		}
		const { size, mode } = await device.stat(path);
		assert.deepEqual([size, mode], [3_000_000, 0o100600]);
		assert.equal(Number((await (await device.syncService()).sta2(path)).size), 3_000_000);
		assert.deepEqual((await device.readdir(here("new"))).map((each) => each.name), ["file"]);
		await assert.rejects(async () => device.stat(here("missing")), { code: "ENOENT" });
		await assert.rejects(once(await device.pull(here("missing")), "end"), /No such file/);
		// It never ends: adbkit would write its DONE after the FAIL, and report that error instead.
		const unfinished = new Readable({ read() {} });
		unfinished.push("x");
		await assert.rejects(push(unfinished, `${path}/x`), /Not a directory/);
	},

	async sockets() {
		const data = randomBytes(300_000);
		await echoServer(9001, "127.0.0.1");
		await echoServer(9002, "127.0.0.2");
		await echoServer(here("socket"));
		await device.forward("tcp:9003", "tcp:9001");
		await device.reverse("tcp:9004", "tcp:9001");
		assert.deepEqual(await device.listReverses(), [{ remote: "tcp:9004", local: "tcp:9001" }]);
		await assert.rejects(async () => device.reverse("tcp:9001", "tcp:1"), /in use/);
		for (const open of [
			() => device.openTcp(9001),
			() => device.openTcp(9002, "127.0.0.2"),
			() => device.openLocal(here("socket")),
			() => net.connect(9003, "127.0.0.1"),
			() => net.connect(9004, "127.0.0.1"),
		])
			assert(data.equals(await echoed(await open(), data)));
	},

	async properties() {
		const properties = await device.getProperties();
		assert(properties["ro.product.model"]);
		assert.equal(`${properties["ro.product.model"]}\n`, await shell("getprop ro.product.model"));
		assert(await device.waitBootComplete());
		const [load] = await once(await device.openProcStat(), "load");
		assert(load.cpu0);
	},

	// It reads the binary form.
	async logcat() {
		const [entry] = await once(await device.openLogcat(), "entry");
		assert.deepEqual([entry.pid, entry.priority, entry.tag, entry.message], [12, 6, "tag", "it broke"]);
		assert.equal(entry.date.toISOString(), "2024-03-05T10:00:01.250Z");
	},

	async trackJdwp(pid) {
		const tracker = await device.trackJdwp();
		// Left to itself, this version reads only the first list.
		await tracker.reader;
		if (!tracker.pids.length) await tracker.read();
		assert.deepEqual(tracker.pids, [pid]);
		process.kill(Number(pid));
		assert.deepEqual((await tracker.read()).pids, []);
	},

	async control() {
		assert.equal(await shell("id -un"), "tester\n");
		// It takes only "restarting" for success, and at that word stock adb waits for a disconnect.
		await assert.rejects(async () => device.root(), /now running as root/);
		assert.equal(await shell("id -un"), "root\n");

		assert.equal(await device.tcpip(7600), 7600);
		assert(await accepts(7600));
		assert(await device.usb());
		assert(!(await accepts(7600)));
		assert(await device.reboot());
	},

	// Each connection crosses a forward and then a reverse. The first ones warm the allocator up.
	async manyConnections(pid) {
		const data = Buffer.from("hello");
		const connectMany = async (count) => {
			for (let done = 0; done < count; done += 10) {
				const batch = Array.from({ length: 10 }, () => net.connect(9005, "127.0.0.1"));
				for (const answer of await Promise.all(batch.map((each) => echoed(each, data))))
					assert(data.equals(answer));
			}
			await until(() => daemonUse(pid).descriptors <= idle.descriptors);
			return daemonUse(pid);
		};
		await echoServer(9007, "127.0.0.1");
		await device.forward("tcp:9005", "tcp:9006");
		await device.reverse("tcp:9006", "tcp:9007");
		const idle = daemonUse(pid);
		const before = await connectMany(100);
		const after = await connectMany(1000);
		console.log({ idle, before, after });
		assert(after.kib - before.kib < 64, "the daemon has grown");
	},
});
