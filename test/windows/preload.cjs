// Loaded into every node.exe under Wine, and never by the product: where Wine 8 differs from Windows.
const { promises } = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const { Socket } = require("node:net");
const { parse, resolve } = require("node:path");

// Wine fails every TCP connection that asks for keep-alive.
Socket.prototype.setKeepAlive = function () {
  return this;
};

// Windows refuses this, as Node's manual says. Wine does not, and would hide the fault.
const { mkdir } = promises;
promises.mkdir = async (path, options) => {
  if (typeof path !== "string" || resolve(path) !== parse(resolve(path)).root)
    return mkdir(path, options);
  throw Object.assign(new Error(`EPERM: operation not permitted, mkdir '${path}'`), {
    code: "EPERM",
  });
};
syncBuiltinESMExports();

// liblsl throws and catches C++ exceptions, and koffi runs it on a stack of its own. Wine keeps its
// handler of last resort in a list on the thread's first stack and orders handlers by address, so
// it calls that one before liblsl's. 64-bit Windows has no such list. This empties it.
if (process.env.DRIFTLOCK_LIBLSL) {
  const koffi = require("koffi");
  const query = koffi
    .load("ntdll.dll")
    .func("int NtQueryInformationThread(intptr_t, int, void *, uint32_t, void *)");
  const [THIS_THREAD, BASIC_INFORMATION, END_OF_LIST] = [-2, 0, -1];
  const facts = new BigUint64Array(6);
  query(THIS_THREAD, BASIC_INFORMATION, facts, facts.byteLength, null);
  // The second field is the thread's environment block, which begins with the list.
  koffi.encode(facts[1], "int64_t", END_OF_LIST);
}
