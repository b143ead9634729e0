// Runs the command in a scratch folder, and opens its maps in Chromium.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const target = process.env.CARGO_TARGET_DIR ?? join(import.meta.dirname, "../../target");
const command = resolve(process.env.RETRODB ?? join(target, "debug/retrodb"));
const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
if (!executablePath) throw new Error("there is no chromium on PATH; install it, or set CHROMIUM to a browser");

const folder = mkdtempSync(join(tmpdir(), "retrodb-browser-"));
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });

export async function finish() {
  await browser.close();
  rmSync(folder, { recursive: true });
}

export function write(name, text) {
  writeFileSync(join(folder, name), text);
}

/** The arguments are `words`, split at spaces, and then the rest as they are. */
export function retrodb(words, ...rest) {
  return execFileSync(command, [...words.split(" "), ...rest], { cwd: folder, encoding: "utf8", stdio: "pipe" });
}

/** Makes a geographic table of ticks from rows of key, time, longitude and latitude. */
export function load(database, rows) {
  write("rows.csv", `key,time,lon,lat\n${rows.map((row) => row.join()).join("\n")}\n`);
  retrodb(`import ${database} rows.csv --key key --time time --clock ticks`);
}

/** Opens a map. Its `faults` gather every error, dialog and request. */
export async function open(name, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1000, height: 640 }, ...options });
  const address = pathToFileURL(join(folder, name)).href;
  const faults = [];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => faults.push(message.text()));
  page.on("dialog", (dialog) => faults.push("a dialog") && dialog.dismiss());
  page.on("request", (request) => request.url() === address || faults.push(request.url()));
  await page.goto(address);
  return { page, faults };
}
