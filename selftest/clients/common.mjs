// What the drivers share. Each runs as `node DRIVER CHECK [ARGUMENT...]`, in a scratch directory.
import { once } from "node:events";
import { createRequire } from "node:module";
import net from "node:net";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

const cache = createRequire(`${process.env.BUILD}/lab/npm/`);

// Imports a package from the lab's cache.
export const library = (name) => import(pathToFileURL(cache.resolve(name)));

// Host and device share one file system, but not a working directory.
export const here = (name) => resolve(name);

export async function collect(stream) {
	const chunks = [];
	for await (const chunk of stream) chunks.push(Buffer.from(chunk));
	return Buffer.concat(chunks);
}

// Reads from an async iterator until it has given `length` bytes.
export async function take(chunks, length) {
	const parts = [];
	for (let count = 0; count < length; count += parts.at(-1).length)
		parts.push(Buffer.from((await chunks.next()).value));
	return Buffer.concat(parts);
}

// Takes what server.listen() takes.
export async function echoServer(...address) {
	const server = net.createServer((client) => client.on("error", () => {}).pipe(client));
	await once(server.listen(...address), "listening");
	return server;
}

// Returns what comes back when `data` is written to a socket of Node's.
export async function echoed(socket, data) {
	socket.write(data);
	const answer = await take(socket[Symbol.asyncIterator](), data.length);
	socket.destroy();
	return answer;
}

export function accepts(port) {
	const socket = net.connect(port, "127.0.0.1");
	return once(socket, "connect")
		.then(() => true, () => false)
		.finally(() => socket.destroy());
}

// The test's own timeout bounds this.
export async function until(condition) {
	while (!(await condition())) await sleep(50);
}

// Runs the check that the command line names. One that is left waiting for ever exits with 13.
export async function run(checks) {
	const [name, ...rest] = process.argv.slice(2);
	await checks[name](...rest);
	process.exit(0);
}
