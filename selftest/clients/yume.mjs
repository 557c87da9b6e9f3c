// Checks through @yume-chan/adb, which speaks to the daemon itself, with the key in $KEY.
import assert from "node:assert/strict";
import { createPrivateKey, randomBytes } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import { Readable } from "node:stream";

import { accepts, collect, echoed, echoServer, here, library, run, take } from "./common.mjs";

const { Adb, AdbDaemonTransport, AdbPacket, AdbPacketSerializeStream, LinuxFileType } =
	await library("@yume-chan/adb");
const { Consumable, ReadableStream, StructDeserializeStream, pipeFrom } =
	await library("@yume-chan/stream-extra");

async function connect(options = {}, port = process.env.ANDROID_SERIAL.split(":")[1]) {
	const socket = net.connect({ port, host: "127.0.0.1", noDelay: true });
	await once(socket, "connect");
	const pem = fs.readFileSync(process.env.KEY);
	const key = { buffer: createPrivateKey(pem).export({ type: "pkcs8", format: "der" }) };
	const bytes = new Consumable.WritableStream({
		write: (chunk) => new Promise((done) => socket.write(chunk, () => done())),
		close: () => void socket.end(),
	});
	const transport = await AdbDaemonTransport.authenticate({
		serial: "board",
		connection: {
			readable: Readable.toWeb(socket).pipeThrough(new StructDeserializeStream(AdbPacket)),
			writable: pipeFrom(bytes, new AdbPacketSerializeStream()),
		},
		credentialStore: { iterateKeys: () => [key] },
		...options,
	});
	return new Adb(transport);
}

const streamOf = (data) => ReadableStream.from([data]);
const type = (input, text) => streamOf(Buffer.from(text)).pipeTo(input, { preventClose: true });

async function awaitText(chunks, wanted) {
	for (let text = ""; !text.includes(wanted); ) text += await take(chunks, 1);
}

async function assertEchoes(socket, data) {
	const sent = streamOf(data).pipeTo(socket.writable, { preventClose: true });
	assert(data.equals(await take(socket.readable.values(), data.length)));
	await sent;
	await socket.close();
}

// With delayed_ack, which this library offers by default, and without.
const inBothFlows = (check) => async () => {
	for (const options of [{}, { initialDelayedAckBytes: 0 }]) await check(await connect(options));
};

async function shell({ subprocess: { shellProtocol, noneProtocol } }) {
	const result = await shellProtocol.spawnWaitText("sh -c 'echo o; echo e >&2; exit 7'");
	assert.deepEqual(result, { stdout: "o\n", stderr: "e\n", exitCode: 7 });
	assert.equal(await noneProtocol.spawnWaitText(["ls", "-d", "/", "/"]), "/\n/\n");

	const data = randomBytes(3_000_000);
	const cat = await shellProtocol.spawn("cat");
	const [, output] = await Promise.all([streamOf(data).pipeTo(cat.stdin), collect(cat.stdout)]);
	assert(data.equals(output));
	assert.equal(await cat.exited, 0);

	const head = await noneProtocol.spawn(["head", "-c", `${data.length}`]);
	streamOf(data).pipeTo(head.stdin, { preventClose: true });
	assert(data.equals(await collect(head.output)));
}

async function pty() {
	const { shellProtocol, noneProtocol } = (await connect()).subprocess;
	const session = await shellProtocol.pty({ command: "exec sh", terminalType: "vt100" });
	const screen = session.output.values();
	await session.resize(31, 97);
	await type(session.input, 'echo "$TERM" $(stty size)\n');
	await awaitText(screen, "vt100 31 97");
	await type(session.input, "exit 5\n");
	await collect(screen);
	assert.equal(await session.exited, 5);

	const sleeper = await shellProtocol.pty({ command: "echo ready; exec sleep 600" });
	const sleeperScreen = sleeper.output.values();
	await awaitText(sleeperScreen, "ready");
	await sleeper.sigint();
	await collect(sleeperScreen);
	assert.equal(await sleeper.exited, 130);

	const legacy = await noneProtocol.pty();
	await type(legacy.input, "tty; exit\n");
	assert.match((await collect(legacy.output)).toString(), /\/dev\/pts\/\d+/);
}

async function files(adb) {
	const sync = await adb.sync();
	const filename = here("new/parents/file");
	for (const size of [0, 1, 65536, 3_000_000]) {
		const data = randomBytes(size);
		await sync.write({ filename, file: streamOf(data), permission: 0o640, mtime: 1e9 });
		assert(data.equals(fs.readFileSync(filename)));
		assert(data.equals(await collect(sync.read(filename))));
	}
	const { size, permission, mtime } = await sync.lstat(filename);
	assert.deepEqual([size, permission, mtime], [3_000_000n, 0o640, 1_000_000_000n]);

	const link = here("new/link");
	await sync.write({ filename: link, file: streamOf(Buffer.from("parents")), type: LinuxFileType.Link });
	assert.equal((await sync.lstat(link)).type, LinuxFileType.Link);
	assert(await sync.isDirectory(link));
	const names = (await sync.readdir(here("new"))).map((entry) => entry.name);
	assert.deepEqual(names.filter((name) => name[0] !== ".").sort(), ["link", "parents"]);
	await assert.rejects(sync.lstat(here("missing")));
	await assert.rejects(collect(sync.read(here("missing"))), /No such file/);
	await assert.rejects(sync.write({ filename: `${filename}/x`, file: streamOf(Buffer.from("x")) }), /Not a directory/);
	if (sync.supportsSendReceiveV2) {
		assert.equal((await sync.stat(link)).type, LinuxFileType.Directory);
		await sync.write({ filename: here("dry"), file: streamOf(Buffer.from("x")), dryRun: true });
		assert(!fs.existsSync("dry"));
	}
	await sync.dispose();
	await adb.rm(here("new"), { recursive: true });
	assert(!fs.existsSync("new"));
}

async function sockets(adb) {
	const data = randomBytes(3_000_000);
	const { port } = (await echoServer(0, "127.0.0.1")).address();
	await assertEchoes(await adb.createSocket(`tcp:${port}`), data);
	await assert.rejects(adb.createSocket("tcp:1"));

	const echo = (socket) => void socket.readable.pipeTo(socket.writable).catch(() => {});
	const address = await adb.reverse.add("tcp:0", echo);
	const picked = address.split(":")[1];
	assert(data.equals(await echoed(net.connect(picked, "127.0.0.1"), data)));
	await assert.rejects(adb.reverse.add(`tcp:${port}`, echo), /in use/);
	await adb.reverse.add("localabstract:board", echo);
	const listed = async () => (await adb.reverse.list()).map((each) => each.localName);
	assert.deepEqual(await listed(), [address, "localabstract:board"]);
	await adb.reverse.remove(address);
	assert(!(await accepts(picked)));
	await adb.reverse.removeAll();
	assert.deepEqual(await listed(), []);
}

await run({
	shell: inBothFlows(shell),
	pty,
	files: inBothFlows(files),
	oldFiles: async () => files(await connect({ features: [] })),
	sockets: inBothFlows(sockets),

	async properties() {
		const adb = await connect();
		assert(adb.banner.model);
		assert.equal(await adb.getProp("ro.product.model"), adb.banner.model);
		assert.equal(await adb.getProp("no.such.property"), "");
		assert.equal(await adb.createSocketAndWait("jdwp"), "");
	},

	async control() {
		const adb = await connect();
		const user = () => adb.subprocess.noneProtocol.spawnWaitText("id -un");
		assert.equal(await user(), "tester\n");
		await adb.createSocketAndWait("root:");
		assert.equal(await user(), "root\n");

		await adb.tcpip.setPort(7600);
		assert((await connect({}, 7600)).banner.model);
		await adb.tcpip.disable();
		assert(!(await accepts(7600)));
		assert.equal(await adb.power.bootloader(), "");
	},
});
