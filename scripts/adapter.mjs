// Makes sure that the tests have a browser and a WebGPU adapter: the machine's own, or SwiftShader from Chromium.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { root, runStep } from './project.mjs';

const SWIFTSHADER = '/usr/lib/chromium/vk_swiftshader_icd.json';
const PROBE = "import('webgpu').then(async (m) => process.exit((await m.create([]).requestAdapter()) ? 0 : 1))";

/** Installs Debian packages as root, and otherwise fails with the line to run. */
export function installWithApt(packages, reason) {
  if (process.getuid?.() !== 0 || !existsSync('/usr/bin/apt-get')) {
    console.error(`${reason} On Debian, run:\n\n  sudo apt-get install -y ${packages.join(' ')}\n`);
    process.exit(1);
  }
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  runStep('apt-get', ['update', '-qq'], { env });
  runStep('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], { env });
}

export function findChromium() {
  const usual = [
    '/usr/bin/chromium',
    '/usr/bin/chromium-browser',
    '/usr/bin/google-chrome',
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    'C:/Program Files/Google/Chrome/Application/chrome.exe',
  ];
  return process.env.RITZKIT_CHROMIUM || usual.find(existsSync);
}

export function findFirefox() {
  const usual = [
    '/usr/bin/firefox-esr',
    '/usr/bin/firefox',
    '/Applications/Firefox.app/Contents/MacOS/firefox',
    'C:/Program Files/Mozilla Firefox/firefox.exe',
  ];
  return process.env.RITZKIT_FIREFOX || usual.find(existsSync);
}

/** The variables that make Vulkan take lavapipe. Other systems than Linux keep their own GPU, and need none. */
export function findLavapipe() {
  if (process.platform !== 'linux') return {};
  const folder = '/usr/share/vulkan/icd.d';
  const manifest = existsSync(folder) && readdirSync(folder).findLast((name) => name.startsWith('lvp_icd'));
  return manifest && { VK_ICD_FILENAMES: `${folder}/${manifest}` };
}

function adapterAnswers(driver) {
  const env = driver ? { ...process.env, VK_ICD_FILENAMES: driver } : process.env;
  return spawnSync(process.execPath, ['-e', PROBE], { cwd: root, env, stdio: 'ignore' }).status === 0;
}

/** The browser tests need Chromium and Firefox. Firefox and Deno need lavapipe, which shows faults that SwiftShader hides. */
export function ensureBrowserAndLavapipe() {
  const missing = [
    !findChromium() && 'chromium',
    !findFirefox() && 'firefox-esr',
    !findLavapipe() && 'mesa-vulkan-drivers',
  ].filter(Boolean);
  if (missing.length) installWithApt([...missing, 'libvulkan1'], `The tests need ${missing.join(' and ')}.`);
}

/** Points Vulkan at SwiftShader if the machine has no adapter of its own. Tells whether there is one now. */
export function findAdapter() {
  process.env.XDG_RUNTIME_DIR ||= tmpdir();
  if (adapterAnswers()) return true;
  if (!adapterAnswers(SWIFTSHADER)) return false;
  process.env.VK_ICD_FILENAMES = SWIFTSHADER;
  return true;
}

export function ensureAdapter() {
  if (findAdapter()) return;
  installWithApt(['chromium-common', 'libvulkan1'], 'The tests need a WebGPU adapter, and none was found.');
  process.env.VK_ICD_FILENAMES = SWIFTSHADER;
}
