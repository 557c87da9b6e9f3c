// For each file name on standard input, saves what adbkit makes of framebuffer: there, as a PPM.
// It stays running because Node.js starts slowly on the virtual board.
"use strict";
const fs = require("fs");
const readline = require("readline");
const { buffer } = require("stream/consumers");

const library = `${process.env.BUILD}/lab/npm/node_modules/@devicefarmer/adbkit`;
const { Adb } = require(library);
const RgbTransform = require(`${library}/dist/src/adb/framebuffer/rgbtransform`);

async function capture(device) {
	const stream = await device.framebuffer("raw");
	const { width, height, size } = stream.meta;
	const pixels = await buffer(stream);

	if (pixels.length !== size)
		throw new Error(`${pixels.length} bytes came, of ${size}`);
	// In one piece, because this transform loses bytes when a chunk ends within a pixel.
	const rgb = await buffer(new RgbTransform(stream.meta).end(pixels));

	return Buffer.concat([Buffer.from(`P6\n${width} ${height}\n255\n`), rgb]);
}

async function main() {
	const client = Adb.createClient({ port: Number(process.env.ANDROID_ADB_SERVER_PORT) });
	const device = client.getDevice(process.env.ANDROID_SERIAL);

	for await (const path of readline.createInterface({ input: process.stdin })) {
		fs.writeFileSync(`${path}.new`, await capture(device).catch(String));
		fs.renameSync(`${path}.new`, path);
	}
}

main();
