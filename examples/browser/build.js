// A page opened from a file may not fetch its neighbours, but it may load a plain script.
// So this writes ONNX Runtime and its WebAssembly into one, onnxruntime.js.
const fs = require("node:fs");
const path = require("node:path");

const dist = path.dirname(require.resolve("onnxruntime-web"));
const base64 = (name) => fs.readFileSync(path.join(dist, name)).toString("base64");

fs.writeFileSync(
  path.join(__dirname, "onnxruntime.js"),
  `async function loadOnnxRuntime() {
  const blob = async (type, data) => (await fetch("data:" + type + ";base64," + data)).blob();
  const url = async (data) => URL.createObjectURL(await blob("text/javascript", data));
  const ort = await import(await url("${base64("ort.wasm.min.mjs")}"));
  const binary = await blob("application/wasm", "${base64("ort-wasm-simd-threaded.wasm")}");
  ort.env.wasm.numThreads = 1;
  ort.env.wasm.wasmPaths = {
    mjs: await url("${base64("ort-wasm-simd-threaded.mjs")}"),
    wasm: URL.createObjectURL(binary),
  };
  return ort;
}
`,
);
console.log("Wrote onnxruntime.js. Open index.html in a browser.");
